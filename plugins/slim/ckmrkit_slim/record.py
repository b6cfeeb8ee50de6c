"""Read the file that the functions of recorder.eidos write."""

import re
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

import ckmrkit as ck

VERSION = 1
MAX_CENSUS_CELLS = 50_000_000

_SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?# ckmrkit SLiM record (\d{1,9})\s")
_LABEL = pa.dictionary(pa.int32(), pa.string())
_FIELDS = {
    "event": _LABEL,
    "year": pa.int32(),
    "id": pa.int64(),
    "mother": pa.int64(),
    "father": pa.int64(),
    "sex": _LABEL,
    "age": pa.int16(),
    "stock": pa.int32(),
    "value": pa.int32(),
}
_SHORTFALLS = {
    "few captures": "Capture took {value:,} fewer animals than it asked for in year {year}",
    "few young": "Mate could not supply about {value:,} of the young wanted in year {year}",
}
_NEEDS = {
    "born": "id mother father sex age stock",
    "died": "id stock",
    "alive": "id age stock",
    "capture": "id sex age stock",
    "census": "sex age stock",
    "breeding": "sex age stock",
    **dict.fromkeys(["forget", "end", *_SHORTFALLS], ""),
}


def _events(path: Path, max_bytes: int) -> dict[str, pd.DataFrame]:
    """The lines of each kind, indexed by their order in the file."""
    with ck.io.open_file(path, max_bytes=max_bytes) as stream:
        signature = _SIGNATURE.match(stream.peek(64))
        if not signature:
            raise ck.InputError(f"{path} does not start with the line that ckmrBegin() writes")
        if int(signature[1]) != VERSION:
            raise ck.InputError(f"{path} was recorded for a newer ckmrkit; upgrade to read it")
        try:
            table = csv.read_csv(
                stream,
                csv.ReadOptions(column_names=list(_FIELDS), skip_rows=1, use_threads=False),
                csv.ParseOptions(delimiter="\t"),
                csv.ConvertOptions(
                    column_types=_FIELDS, null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid as error:
            raise ck.InputError(f"{path} is cut off or damaged: {str(error)[:200]!r}") from None
    kinds, events = table["event"].to_pandas(), {}
    if not len(kinds) or kinds.iloc[-1] != "end":
        raise ck.InputError(f"{path} is cut off: SLiM stopped early, or never called ckmrEnd()")
    for kind, needs in _NEEDS.items():
        lines = np.flatnonzero(kinds == kind)
        some = table.select(["year", "value", *needs.split(), *["age"] * (kind == "died")]).take(
            lines
        )
        if any(some[name].null_count for name in ["year", "value", *needs.split()]):
            raise ck.InputError(f"{path} is damaged: one of its {kind!r} lines has an empty field")
        events[kind] = some.to_pandas().set_index(lines)
    if sum(map(len, events.values())) < len(kinds) or len(events["end"]) > 1:
        raise ck.InputError(f"{path} has lines that the functions of one run did not write")
    return events


def read(
    path: Path,
    max_bytes: int,
    scenario: ck.Scenario | None = None,
    causes: Sequence[str] = ("natural", "capture"),
    seed: int | None = None,
) -> ck.Population:
    """With a scenario, stocks get its labels, and ids count from 1 in order of birth."""
    events = _events(path, max_bytes)
    numbers = np.unique(np.concatenate([e["stock"] for e in events.values() if "stock" in e]))
    if scenario is not None:
        numbers = np.arange(len(scenario.stocks))
    stocks = numbers.tolist() if scenario is None else scenario.stocks

    def labelled(values: Any) -> Any:
        return pd.Categorical.from_codes(pd.Index(numbers).get_indexer(values), pd.Index(stocks))

    born, notes = _everybody(events["born"], path)
    ids = pd.Index(born["id"])
    columns = _lives(born, events, ids, causes, path)
    columns |= {name: labelled(columns[name]) for name in ("stock", "birth_stock")}
    caught = events["capture"]
    rows = _rows(ids, caught, path)
    kept, father, mother = _ancestry(born, events, ids, rows)
    captures = {name: caught[name] for name in ("year", "age")} | {"sex": _sexes(caught["sex"])}
    captures |= {"stock": labelled(caught["stock"]), "lethal": caught["value"] > 0}
    build = partial(
        ck.Population.from_arrays,
        father,
        mother,
        ids=ids[kept] if scenario is None else None if kept.all() else np.flatnonzero(kept) + 1,
        columns={name: values[kept] for name, values in columns.items()},
        captures={"row": (np.cumsum(kept) - 1)[rows], **captures},
        stocks=stocks,
        census=_census(events["census"], numbers, stocks, path),
        breeding_census=_census(events["breeding"], numbers, stocks, path),
        seed=seed,
    )
    pop = build()
    if scenario is not None and scenario.founders.loci is not None:
        pop = build(genotypes=ck.drop_genotypes(pop, scenario.founders.loci))
    for kind, text in _SHORTFALLS.items():
        if len(events[kind]):
            notes.append(f"{text.format(**events[kind].iloc[0])}. Later years may fall short too.")
    for message in notes:
        pop.notes.append(message)
        warnings.warn(message, ck.CkmrWarning, stacklevel=2)
    return pop


def _everybody(born: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The births in order, with a row for any parent that was never recorded."""
    if (repeated := born["id"].duplicated()).any():
        raise ck.InputError(f"{path} records the birth of {born['id'][repeated].iloc[0]} twice")
    born = born.assign(line=born.index).sort_values(["value", "id"], ignore_index=True)
    parents = pd.concat([born["father"], born["mother"]])
    unseen = parents[(parents >= 0) & ~parents.isin(born["id"])].unique()
    if not len(unseen):
        return born, []
    founders = pd.DataFrame({"id": unseen, "father": -1, "mother": -1, "stock": -1, "line": 0})
    return pd.concat([founders, born], ignore_index=True), [
        f"{path}: {len(unseen):,} parents, such as {unseen[0]}, were never recorded, so their own "
        "parents are unknown. Call ckmrRecord() in every tick, from the first."
    ]


def _rows(ids: "pd.Index[int]", lines: pd.DataFrame, path: Path) -> NDArray[Any]:
    rows = ids.get_indexer(pd.Index(lines["id"]))
    if (rows < 0).any():
        raise ck.InputError(f"{path} never records the birth of {lines['id'][rows < 0].iloc[0]}")
    return rows


def _sexes(values: Any) -> Any:
    """Hermaphrodites have none."""
    return pd.Categorical(values).set_categories(["F", "M"])


def _lives(
    born: pd.DataFrame,
    events: dict[str, pd.DataFrame],
    ids: "pd.Index[int]",
    causes: Sequence[str],
    path: Path,
) -> dict[str, Any]:
    birth_year = born["value"].to_numpy(float)
    age, death_year = np.full((2, len(ids)), np.nan)
    stock, cause = born["stock"].to_numpy(copy=True), np.zeros(len(ids), np.int16)
    numbers = events["died"]["value"]
    if not numbers.between(0, 126).all():
        raise ck.InputError(f"{path} is damaged: a cause of death is not from 0 to 126")
    causes = [
        *causes,
        *(f"cause {n}" for n in range(len(causes), max(numbers.unique(), default=0) + 1)),
    ]
    # A user's script may report the death a tick after a lethal capture, or end before it does.
    died, caught = events["died"], events["capture"]
    is_reported = caught["id"].isin(died["id"][died["value"] == 1])
    lethal = caught[(caught["value"] > 0) & ~is_reported].assign(value=1)
    for lines in (events["alive"], died, lethal):
        rows = _rows(ids, lines, path)
        stock[rows] = lines["stock"]
        age[rows] = lines["age"].where(lines["age"].notna(), lines["year"] - birth_year[rows])
        if lines is not events["alive"]:
            death_year[rows], cause[rows] = lines["year"], lines["value"]
    return {
        "sex": _sexes(born["sex"]),
        "birth_year": birth_year,
        "death_year": death_year,
        "age": age,
        "stock": stock,
        "birth_stock": born["stock"].to_numpy(),
        "death_cause": pd.Categorical.from_codes(cause, pd.Index(causes)),
    }


def _ancestry(
    born: pd.DataFrame, events: dict[str, pd.DataFrame], ids: "pd.Index[int]", caught: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Which rows are left by the last Forget step, if any, and their fathers and mothers."""
    moment, died = max(events["forget"].index, default=-1), events["died"]
    kept = ~ids.isin(died["id"][died.index < moment])
    kept[caught] = True
    rows = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    father, mother = (
        np.where(born["line"] > moment, rows[ids.get_indexer(pd.Index(born[name]))], -1)[kept]
        for name in ("father", "mother")
    )
    return kept, father, mother


def _census(
    lines: pd.DataFrame, numbers: NDArray[Any], stocks: Sequence[Any], path: Path
) -> pd.DataFrame | None:
    if not len(lines):
        return None
    oldest = int(lines["age"].to_numpy()[lines["value"] > 0].max(initial=0))
    levels: list[Any] = [
        lines["year"].unique().astype(np.int64),
        numbers,
        ["F", "M"],
        range(oldest + 1),
    ]
    names = ["year", "stock", "sex", "age"]
    if np.prod([float(len(level)) for level in levels]) > MAX_CENSUS_CELLS:
        raise ck.LimitError(f"{path} has a census of over {MAX_CENSUS_CELLS:,} cells")
    if lines.duplicated(names).any():
        raise ck.InputError(f"{path} has two censuses in one year; call ckmrCensus() once a tick")
    counts = lines.astype({"sex": str, "value": np.int64}).set_index(names)["value"]
    grid = pd.MultiIndex.from_product(levels, names=names)
    frame = counts.reindex(grid, fill_value=0).rename("count").reset_index()
    frame["stock"] = frame["stock"].map(dict(zip(numbers.tolist(), stocks, strict=True)))
    return frame


READER = ck.io.Reader(
    description="A SLiM run, recorded by the Eidos functions of ckmrkit_slim.recorder()",
    recognises=lambda path, head: bool(_SIGNATURE.match(head)),
    read=lambda path, *, max_bytes: read(path, max_bytes),
    samples_everyone=False,
)
