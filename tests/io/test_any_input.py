"""Whatever a file holds, reading it gives a population or one of our own errors."""

import gzip
import io
import shutil
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ckmrkit as ck
from support.files import DATA, saved

pytestmark = pytest.mark.filterwarnings("ignore::ckmrkit.CkmrWarning")

WORDS = [
    "a",
    "b",
    "c",
    "0",
    "1",
    "2",
    "-1",
    "1.0",
    "1e+05",
    "NA",
    "F",
    "M",
    "id",
    "Total",
    "é",
    "99999999999",
    "a,b,c",
    "0,1,2",
    "#REF!",
    "'=",
]
CELLS = st.sampled_from([*WORDS, "", " ", '"', '""', "\0", "\n", "\r", "x y"])
NAMES = [
    "sex",
    "birth_year",
    "age",
    "stock",
    "birth_stock",
    "SampY",
    "year",
    "lethal",
    "other",
    "id",
    "family",
]
STARTS = {
    "t.csv": ["id", "father", "mother"],
    "v.csv": ["id", "ancestors"],
    "p.fam": ["FID", "IID", "PAT", "MAT"],
    "samples.csv": ["id"],
}


@st.composite
def tables(draw, name):
    header = STARTS[name] + draw(st.lists(st.sampled_from([*NAMES, ""]), max_size=3))
    row = st.lists(CELLS, min_size=len(header), max_size=len(header))
    body = draw(st.lists(row | row | st.lists(CELLS, max_size=6), max_size=5))
    separator = draw(st.sampled_from("\t,; "))
    return "\n".join(map(separator.join, [header] * draw(st.integers(0, 2)) + body))


@st.composite
def damaged(draw, content):
    changed = bytearray(content)
    for _ in range(draw(st.integers(0, 3))):
        changed[draw(st.integers(0, len(content) - 1))] = draw(st.integers(0, 255))
    return bytes(changed[: draw(st.none() | st.integers(0, len(content)))])


def attempt(source, **options):
    with suppress(ck.CkmrError):
        pop = ck.read(source, **options)
        indiv = pop.indiv
        assert indiv["id"].is_unique
        assert {*indiv["father"].dropna(), *pop.captures["id"]} <= set(indiv["id"])


@pytest.mark.parametrize("name", STARTS)
@given(data=st.data())
def test_tables_of_awkward_cells(tmp_path_factory, name, data):
    path = saved(tmp_path_factory.getbasetemp(), data.draw(tables(name)), name)
    if name == "samples.csv":
        attempt(pd.DataFrame({"id": WORDS, "father": "", "mother": ""}), samples=path)
    else:
        attempt(path)


@given(st.binary(max_size=60), st.sampled_from([b"", b"\xff\xfe", b"id,pa,ma\n", b"PK\x03\x04"]))
def test_any_bytes(tmp_path_factory, content, start):
    attempt(saved(tmp_path_factory.getbasetemp(), start + content))


def originals():
    frame = pd.read_csv(DATA / "fishsim.csv")
    frame.to_excel(book := io.BytesIO())
    return {
        "a.csv.gz": gzip.compress((DATA / "fishsim.csv").read_bytes(), mtime=0),
        "a.rds": gzip.decompress((DATA / "fishsim.rds").read_bytes()),
        "a.trees": gzip.decompress((DATA / "tiny.trees.gz").read_bytes()),
        "a.parquet": frame.to_parquet(),
        "a.xlsx": book.getvalue(),
    }


ORIGINALS = originals()


@pytest.mark.parametrize("name", ORIGINALS)
@settings(max_examples=20)
@given(data=st.data())
def test_damaged_files(tmp_path_factory, name, data):
    attempt(saved(tmp_path_factory.getbasetemp(), data.draw(damaged(ORIGINALS[name])), name))


@pytest.mark.parametrize("name", ["run.json", "captures.parquet"])
@settings(max_examples=20)
@given(data=st.data())
def test_damaged_runs(tmp_path_factory, name, data):
    run = shutil.copytree(
        DATA / "run_v1", tmp_path_factory.getbasetemp() / "run", dirs_exist_ok=True
    )
    saved(run, data.draw(damaged((run / name).read_bytes())), name)
    attempt(run)
