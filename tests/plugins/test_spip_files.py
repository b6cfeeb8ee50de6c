import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ckmrkit as ck
from ckmrkit_spip.commands import NAMES

GOOD = """& Two ages,
  five years. &
-A 2 -T 5
-s 0.5 +.8
-f 1 1 --fem-prob-repro 1 1
-m 1 1 --male-prob-repro 1 1
--initial-males 20 10 --initial-females 20 10
--cohort-size const 50
"""


def load(folder, text, encoding="utf-8", **changes):
    (folder / "commands.txt").write_bytes(text.encode(encoding))
    return ck.load_scenario(folder / "commands.txt", **changes)


def test_a_file_is_an_ordinary_scenario(tmp_path):
    assert load(tmp_path, GOOD) == ck.Scenario(
        founders=ck.Founders({0: {"F": [0, 20, 10], "M": [0, 20, 10]}}),
        steps=[
            ck.Mort(survival=[1, 0.5, 0.8], max_age=2),
            ck.Mate(ck.litters.Cohort(50), breeders=ck.Breeders(probability=[0, 1])),
            ck.Birthdays(),
        ],
        years=range(2, 7),
    )
    assert len(load(tmp_path, GOOD, number_of_years=9).years) == 9


def test_files_as_people_save_them(tmp_path):
    expected = load(tmp_path, GOOD)
    assert load(tmp_path, GOOD.replace("\n", "\r\n"), "utf-16") == expected
    assert load(tmp_path, GOOD.replace("-size", "\u2212size"), "utf-8-sig") == expected
    assert load(tmp_path, f"& caf\xe9 &{GOOD}", "cp1252") == expected
    (tmp_path / "inner.txt").write_text(GOOD)
    assert load(tmp_path, "--command-file inner.txt") == expected


def test_a_later_migration_option_overwrites_cells(tmp_path):
    moves = "--fem-prob-mig-out 2-6 1-2 0.1 --fem-prob-mig-out 4-6 2 0.7"
    move = load(tmp_path, f"--num-pops 2 {GOOD} {moves} --new-pop {GOOD}").steps[0]
    leaving = [move.table((0, 1), 4, year)[:, 0, 0, 1].tolist() for year in (3, 4)]
    assert leaving == [[0, 0.1, 0.1, 0], [0, 0.1, 0.7, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5 +.8", "0.5", "line 4: --survival-probs takes 2 values .* has 1"),
        ("0.5 +.8", "0.5 abc", "line 4: --survival-probs has 'abc'"),
        ("0.5 +.8", "0.5 1.5", "line 4: --survival-probs has '1.5' where it needs a probability"),
        ("const 50", "const 2e2", "line 8: --cohort-size has '2e2'"),
        ("const 50", "var 1 2", "line 8: --cohort-size takes 6 values"),
        ("--cohort-size const 50", "", "--cohort-size is required"),
        ("--cohort-size", "--cohort-sise", "line 8: --cohort-sise .* mean --cohort-size"),
        ("const 50", "const 50\n& oops", "line 9: this comment is never closed"),
        ("const 50", "const 50 --num-pops 3", "line 8: --num-pops does not match"),
        ("const 50", "const 50 -T 4", "line 8: --number-of-years was already given at .*line 3"),
        ("const 50", "const 50 --fem-surv-probs 1 1", "cannot be given with --survival-probs"),
        ("const 50", "const 50 --repro-inhib 1", "needs --offsp-dsn binary"),
        ("const 50", "const 50 --offsp-dsn pois --fem-rep-disp-par 0.5", "must be 1"),
        ("const 50", "const 50 --gtyps-for-all 5-3", "'5-3' where it needs years"),
        ("const 50", "const 50 --command-file commands.txt", "include itself"),
        ("const 50", f"const 50 --new-pop {GOOD.replace('-T 5', '-T 6')}", "same in every deme"),
        ("const 50", f"const 50 --male-prob-mig-in 3 1 1 0 --new-pop {GOOD}", "no other deme"),
        ("const 50", "const 50 --gtyps-for-all 3 --locus-file short", "ends before all its loci"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line_and_option(tmp_path, old, new, message):
    (tmp_path / "short").write_text("2 2 0.5 0.5")
    with pytest.raises(ck.InputError, match=message):
        load(tmp_path, GOOD.replace(old, new))


def test_years_outside_the_run_warn(tmp_path):
    with pytest.warns(ck.CkmrWarning, match="line 9: --gtyps-for-all names years outside 2 to 6"):
        load(tmp_path, GOOD + "--gtyps-for-all 5-9")


WORDS = st.sampled_from(
    [*(f"--{name}" for name in NAMES), "&", "all", "2-4", "0", "1", "0.5", "var"]
)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 99), WORDS | st.text(max_size=4)), max_size=4))
def test_any_file_gives_a_scenario_or_our_own_error(tmp_path_factory, insertions):
    words = GOOD.split()
    for at, word in insertions:
        words.insert(at, word)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ck.CkmrWarning)
        try:
            assert load(tmp_path_factory.getbasetemp(), " ".join(words)).years
        except ck.InputError as error:
            assert error.__cause__ is None or isinstance(error.__cause__, ck.InputError)
