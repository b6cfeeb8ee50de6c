import pandas as pd
import pytest
from typer.testing import CliRunner

import ckmrkit as ck
from ckmrkit.cli.main import app
from ckmrkit.estimate import KnifeEdge, Prior
from support.estimate_studies import ageing_errors, usual_tables


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.fixture
def files(tmp_path):
    pop = usual_tables()[0]
    ck.io.write_csv(pop.captures, tmp_path / "samples.csv")
    ck.io.write_csv(ck.find_kin(pop).to_frame(), tmp_path / "pairs.csv")
    return tmp_path / "samples.csv", tmp_path / "pairs.csv"


def headline(model):
    return repr(model.fit(*usual_tables()[1:])).splitlines()[0]


def test_our_own_files_give_the_librarys_fit(files, tmp_path):
    words = "--maturity", 4, "--growth", 0.02, "--prior", "survival=0.8,0.01", "--profile"
    model = KnifeEdge(4, Prior(0.8, 0.01), 0.02)
    output = run("estimate", *files, *words, "--out", tmp_path / "fit")
    assert headline(model) in output and "Profile interval" in output
    saved = pd.read_csv(tmp_path / "fit" / "abundance.csv", index_col="year")
    assert saved.to_numpy() == pytest.approx(model.fit(*usual_tables()[1:]).abundance.to_numpy())
    with pytest.raises(ck.InputError, match="overwrite"):
        run("estimate", *files, *words, "--out", tmp_path / "fit")


def test_a_users_files_with_the_usual_codes(tmp_path):
    _, samples, pairs = usual_tables()
    codes = {"parent-offspring": "POP", "half-sibling": "HSP", "full-sibling": "FS"}
    pairs = pairs.assign(kin=pairs["kin"].map(codes)).dropna().drop(columns="line")
    samples.rename(columns={"id": "Fin"}).to_csv(tmp_path / "s.csv", sep=";", index=False)
    pairs.to_csv(tmp_path / "p.tsv", sep="\t", index=False)
    model = "--estimator", "age-structured", "--option", "fecundity=[0,0,0,0,1]"
    output = run("estimate", tmp_path / "s.csv", tmp_path / "p.tsv", "--column", "id=Fin", *model)
    assert headline(KnifeEdge(4)) in output


def test_readings_come_from_a_file(files, tmp_path):
    errors = ageing_errors(0.05)
    errors.rename_axis("reading").to_csv(tmp_path / "errors.csv")
    words = "--maturity", 4, "--kin", "parent-offspring", "--readings", tmp_path / "errors.csv"
    model = KnifeEdge(4, kin="parent-offspring", readings=errors)
    assert headline(model) in run("estimate", *files, *words)


def test_a_scenarios_model_serves_samples_of_other_years(files, tmp_path):
    module = tmp_path / "mine.py"
    module.write_text(
        "from support.estimate_studies import study\ndef scenario(): return study(years=50)"
    )
    assert headline(KnifeEdge(4)) in run("estimate", *files, "--scenario", module)


def test_no_pairs_gives_a_lower_bound(files):
    files[1].write_text("id_1,id_2,kin\n")
    assert "there were at least" in run("estimate", *files, "--maturity", 4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give --maturity"),
        (["--maturity", 10], "cannot be a parent-offspring pair"),
        (["--maturity", 4, "--prior", "survival=0.8"], "survival=0.8,0.05"),
        (["--maturity", 4, "--survival", 0.8, "--prior", "survival=0.8,0.1"], "given twice"),
        (["--maturity", 4, "--option", "max_gaps=3"], "Did you mean 'max_gap'"),
        (["--maturity", 4, "--sampled-ages", "4"], "FIRST-LAST"),
        (["--maturity", 4, "--option", "sampled_ages=range(1,31)"], "--sampled-ages 4-20"),
        (["--maturity", "F=12,M=9"], "age-structured"),
        (["--estimator", "age-structured"], "needs the option fecundity"),
    ],
)
def test_mistakes_are_named(files, words, message):
    with pytest.raises(ck.InputError, match=message):
        run("estimate", *files, *words)


def test_design_gives_the_cv_and_the_samples_needed():
    scenario = ck.load_scenario("no-ages", sampling=0.05)
    output = run("design", "no-ages", "--set", "sampling=0.05", "--cv", 0.12)
    assert repr(ck.estimate.design(scenario)) in output
    assert f"needs {ck.estimate.samples_needed(scenario, cv=0.12)} samples a year" in output
