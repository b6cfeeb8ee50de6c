import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ckmrkit as ck
from ckmrkit.study import folder
from support.studies import pond, write_scenario

pytestmark = pytest.mark.usefixtures("inline")

SAVED = Path(__file__).parent / "data" / "study_v1"


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_folder_holds_the_study(tmp_path):
    study = ck.study.run(pond, replicates=2, seed=1, grid={"samples": [30, 40]}, out=tmp_path)
    again = ck.study.read(tmp_path)
    assert_frame_equal(again.replicates, study.replicates, check_exact=True)
    assert repr(again) == repr(study)
    written = pd.read_csv(tmp_path / "replicates.csv")
    for name in ("samples", "replicate", "seed", "truth", "estimate", "lower", "upper"):
        assert list(written[name]) == pytest.approx(list(study.replicates[name]), rel=1e-15)
    assert list(pd.read_csv(tmp_path / "summary.csv").bias) == pytest.approx(study.summary().bias)


def test_format_version_1_stays_readable():
    study = ck.study.read(SAVED)
    assert (study.seed, study.planned, study.grid) == (1, 6, {"samples": [1, 60]})
    assert study.complete
    assert list(study.summary().failed) == [1, 1]
    assert study.replicates.seed[0] == ck.study.run(pond, seed=1, only=1).replicates.seed[0]
    assert "2 of 12 replicates failed. In replicate 3, samples=1" in study.notes[0]


def test_more_replicates_extend_a_study_and_fewer_lose_none(tmp_path, inline):
    first = ck.study.run(pond, replicates=2, out=tmp_path)
    more = ck.study.run(pond, replicates=4, out=tmp_path)
    fewer = ck.study.run(pond, replicates=2, out=tmp_path)
    assert_frame_equal(fewer.replicates, first.replicates)
    assert_frame_equal(ck.study.run(pond, replicates=4, out=tmp_path).replicates, more.replicates)
    assert sorted(inline) == [(0, 1), (0, 2), (0, 3), (0, 4)]
    fresh = ck.study.run(pond, replicates=4, seed=first.seed)
    assert_frame_equal(more.replicates, fresh.replicates, check_exact=True)


@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_log_cut_anywhere_resumes_to_the_same_table(tmp_path, kept):
    ck.study.run(pond, replicates=3, seed=1, out=tmp_path)
    before, log = contents(tmp_path), tmp_path / "results.jsonl"
    log.write_bytes(log.read_bytes()[: int(kept * log.stat().st_size)])
    cut = ck.study.read(tmp_path)
    assert not cut.complete
    assert cut.notes == (f"Only {int(3 * kept)} of the 3 planned replicates have run.",)
    assert "replicates" in repr(cut)
    ck.study.run(pond, replicates=3, seed=1, out=tmp_path)
    assert contents(tmp_path) == before


def test_failed_replicates_are_tried_again(tmp_path):
    def summarise(pop, pairs):
        return {"text": (tmp_path / "needed").read_text()}

    options = {"replicates": 1, "summarise": summarise, "out": tmp_path / "out"}
    with pytest.warns(ck.CkmrWarning, match="FileNotFoundError"):
        ck.study.run(pond, **options)
    (tmp_path / "needed").write_text("=1+1")
    ck.study.run(pond, **options)
    assert list(ck.study.read(tmp_path / "out").replicates.text) == ["=1+1"]
    assert ",'=1+1," in (tmp_path / "out" / "replicates.csv").read_text()


def test_a_limit_can_be_raised_on_resuming(tmp_path):
    options = {"replicates": 1, "seed": 1, "out": tmp_path}
    with pytest.warns(ck.CkmrWarning, match="max_animals"):
        ck.study.run(pond, backend_options={"max_animals": 1000}, **options)
    with pytest.warns(ck.CkmrWarning, match="max_pairs"):
        ck.study.run(pond, max_pairs=5, **options)
    assert ck.study.run(pond, **options).summary().estimated[0] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "it has seed=1"),
        ({"parameters": {"samples": 41}}, "its scenario"),
        ({"grid": {"samples": [40]}}, "it has grid={}"),
        ({"generations": 1}, "it has generations=2"),
        ({"backend": "backward"}, "it has backend='native'"),
        ({"estimator_options": {"survival": 0.6}}, "its estimator"),
        ({"summarise": lambda pop, pairs: {}}, "its summarise"),
    ],
)
def test_another_study_is_refused_and_changes_nothing(tmp_path, change, message):
    options = {"replicates": 1, "seed": 1, "out": tmp_path}
    ck.study.run(pond, **options)
    before = contents(tmp_path)
    with pytest.raises(ck.InputError, match=message):
        ck.study.run(pond, **options | change)
    assert contents(tmp_path) == before


def test_edits_to_code_are_noticed_but_not_comments_or_moves(tmp_path):
    (tmp_path / "first").mkdir()
    options = {"replicates": 1, "seed": 1, "out": tmp_path / "out"}
    ck.study.run(write_scenario(tmp_path / "first"), **options)
    moved = (tmp_path / "first").rename(tmp_path / "second")
    for name, old, new in [
        ("neighbour.py", "SURVIVAL = 0.7", "SURVIVAL = 0.8"),
        ("neighbour.py", "year == 1", "year >= 1"),
        ("pond.py", "neighbour.SURVIVAL", "neighbour.SURVIVAL / 2"),
    ]:
        text = (moved / name).read_text()
        (moved / name).write_text(text.replace(old, new))
        with pytest.raises(ck.InputError, match="its scenario differs"):
            ck.study.run(moved / "pond.py", **options)
        (moved / name).write_text("# A remark.\n" + text)
        assert ck.study.run(moved / "pond.py", **options).complete


def test_overwrite_starts_again_and_spares_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("of a run")
    with pytest.raises(ck.InputError, match="holds no study to resume"):
        ck.study.run(pond, replicates=1, out=tmp_path)
    ck.study.run(pond, replicates=2, seed=1, out=tmp_path, overwrite=True)
    ck.study.run(pond, replicates=1, seed=2, out=tmp_path, overwrite=True)
    assert len(folder.read_records(tmp_path)) == 1
    assert ck.study.read(tmp_path).seed == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_one_replicate_is_rerun_from_the_folder_without_changing_it(tmp_path):
    study = ck.study.run(pond, replicates=2, out=tmp_path)
    before = contents(tmp_path)
    alone = ck.study.run(pond, out=tmp_path, only=2)
    assert_frame_equal(alone.replicates, study.replicates[1:].reset_index(drop=True))
    assert contents(tmp_path) == before


def test_a_folder_in_use_or_a_file_is_refused(tmp_path):
    with folder.journal(tmp_path), pytest.raises(ck.InputError, match="Another study is running"):
        ck.study.run(pond, out=tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(ck.InputError, match="is a file"):
        ck.study.run(pond, out=tmp_path / "file")


def test_resuming_with_other_versions_warns(tmp_path):
    ck.study.run(pond, replicates=1, seed=1, out=tmp_path)
    manifest = json.loads((tmp_path / "study.json").read_text())
    manifest["versions"]["numpy"] = "1.0"
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    with pytest.warns(ck.CkmrWarning, match="begun with numpy 1.0"):
        ck.study.run(pond, replicates=2, out=tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.json", '"format_version": 1', '"format_version": 2', "upgrade ckmrkit"),
        ("study.json", '"seed"', '"sead"', "seed is missing"),
        ("study.json", "{", "", "damaged"),
        ("results.jsonl", '"replicate": 2', '"replicate" 2', "line 3, is damaged"),
        ("results.jsonl", '"point": 1', '"point": 7', "do not fit together"),
    ],
)
def test_damage_is_named(tmp_path, name, old, new, message):
    with pytest.raises(ck.InputError, match="not a study's folder"):
        ck.study.read(tmp_path)
    shutil.copytree(SAVED, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new, 1))
    with pytest.raises(ck.InputError, match=message):
        ck.study.read(tmp_path)
