"""The Eidos functions for users' own models, and the reader of their record."""

import contextlib
import warnings
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ckmrkit as ck
import ckmrkit_slim
from support.backends import needs

DATA = Path(__file__).parent / "data"
RECORD = (DATA / "own_model.tsv").read_text()


def run(folder, script):
    (folder / "ckmrkit.eidos").write_text(ckmrkit_slim.recorder())
    (folder / "model.slim").write_text(script)
    command = [ck.programs.find("slim", source=""), "-s", "2", "model.slim"]
    return ck.programs.run(command, list, folder=folder)


def check_own_model(pop):
    ck.testing.check_population(pop)
    indiv, captures = pop.indiv, pop.captures
    assert pop.stocks == (1, 5)
    assert indiv["mother"].isna().sum() == 28
    young = pop.animals(indiv["id"][indiv["mother"].notna()])
    assert set(young.mother.sex) == {"F"}
    assert set(young.father.sex) == {"M"}
    assert captures["year"].tolist() == [year for year in range(2001, 2007) for _ in range(4)]
    assert (captures["lethal"] == (captures["stock"] == 5)).all()
    assert (captures["age"] == captures["year"] - pop.animals(captures["id"]).birth_year).all()
    for year, count in pop.census.groupby("year")["count"].sum().items():
        alive = (indiv["birth_year"] <= year) & (indiv["death_year"].fillna(9999) > year)
        assert alive.sum() == count


def test_a_recorded_model():
    check_own_model(ck.read(DATA / "own_model.tsv"))


@needs("slim")
def test_a_users_model_runs_with_the_functions(tmp_path):
    run(tmp_path, (DATA / "own_model.slim").read_text())
    check_own_model(ck.read(tmp_path / "own_model.tsv"))


@needs("slim")
def test_a_wright_fisher_model_of_hermaphrodites_recorded_late(tmp_path):
    script = """
    initialize() {
        source("ckmrkit.eidos");
        initializeSLiMOptions(keepPedigrees=T);
        ckmrBegin("wf.tsv");
    }
    1 early() { sim.addSubpop("p1", 20); }
    3:5 late() { ckmrRecord(); }
    5 late() {
        ckmrCapture(p1.individuals);
        ckmrEnd();
        for (x in p1.individuals) catn("truth " + x.pedigreeID + " " + paste(x.pedigreeParentIDs));
    }"""
    printed = run(tmp_path, script)
    with pytest.warns(ck.CkmrWarning, match="never recorded"):
        pop = ck.read(tmp_path / "wf.tsv")
    truth = [list(map(int, line.split()[1:])) for line in printed if line.startswith(b"truth")]
    samples = pop.indiv[pop.indiv["id"].isin(pop.captures["id"])]
    assert samples[["id", "mother", "father"]].to_numpy().tolist() == sorted(truth)
    assert set(samples["birth_year"]) == {5}
    assert pop.indiv["sex"].isna().all()


def test_windows_line_ends_and_a_byte_order_mark(tmp_path):
    (tmp_path / "record").write_bytes(RECORD.replace("\n", "\r\n").encode("utf-8-sig"))
    pd.testing.assert_frame_equal(
        ck.read(tmp_path / "record").indiv, ck.read(DATA / "own_model.tsv").indiv
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RECORD[: RECORD.index("alive")], "cut off"),
        (RECORD[:-12], "cut off"),
        (RECORD.replace("record 1", "record 2"), "newer ckmrkit"),
        (RECORD.replace("born\t2001\t1\t", "born\t2001\t0\t"), "birth of 0 twice"),
        (RECORD.replace("died", "deid", 1), "did not write"),
    ],
    ids=range(5),
)
def test_damage_is_refused(tmp_path, text, message):
    (tmp_path / "record").write_text(text)
    with pytest.raises(ck.InputError, match=message):
        ck.read(tmp_path / "record")


CELLS = st.sampled_from(
    ["", "-1", "0", "7", "32767", "-2147483648", "x", "F", "end", "forget", "born"]
)


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), CELLS | st.text(max_size=3)), max_size=3)
)
def test_any_edit_gives_a_result_or_our_error(tmp_path_factory, edits):
    first, *lines = (line.split("\t") for line in RECORD.splitlines())
    for where, column, cell in edits:
        lines[int(where * (len(lines) - 1))][column] = cell
    path = tmp_path_factory.getbasetemp() / "edited_record"
    path.write_text("\n".join(map("\t".join, [first, *lines])), encoding="utf-8")
    with warnings.catch_warnings(), contextlib.suppress(ck.InputError, ck.LimitError):
        warnings.simplefilter("ignore", ck.CkmrWarning)
        assert ck.read(path).indiv["id"].is_unique
