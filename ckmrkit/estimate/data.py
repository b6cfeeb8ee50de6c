"""The user's samples and pairs, checked and turned into arrays."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ckmrkit.errors import InputError
from ckmrkit.estimate.ages import MAX_AGE, Readings
from ckmrkit.estimate.arrays import UNKNOWN, Bools, Columns, Ints
from ckmrkit.estimate.kinds import CODES, HALF, MATERNAL, OTHER, PATERNAL
from ckmrkit.kin import KinPairs
from ckmrkit.population import Population

_FEMALE = {"f": 1, "female": 1, "m": 0, "male": 0, "u": UNKNOWN, "unknown": UNKNOWN, "": UNKNOWN}
_LETHAL = {"true": 1, "t": 1, "yes": 1, "1": 1, "1.0": 1}
_LETHAL |= {"false": 0, "f": 0, "no": 0, "0": 0, "0.0": 0}
_LINES = {"maternal": MATERNAL, "paternal": PATERNAL}
_MAX_YEAR = 100_000


@attrs.frozen(eq=False)
class Samples:
    """Each sampled animal at its first capture.

    The columns are `year`, `age`, `reading`, `female`, `lethal` and `stock`, as whole numbers
    with -1 for unknown. A reading is a row of the readings matrix; a stock is a place in `stocks`.
    """

    ids: pd.Index[Any]
    columns: Columns
    stocks: tuple[Hashable, ...]

    def describe(self, row: int) -> str:
        age, year = self.columns["age"][row], self.columns["year"][row]
        return f"{self.ids[row]} ({f'aged {age}' if age != UNKNOWN else 'sampled'} in {year})"


@attrs.frozen(eq=False)
class Pairs:
    """Pairs as rows of the samples, each with its kind from `kinds`."""

    first: Ints
    second: Ints
    kind: NDArray[np.str_]

    def of(self, *kinds: str) -> Bools:
        return np.isin(self.kind, kinds)


def read_samples(
    given: Population | pd.DataFrame, readings: Readings | None = None, use_ages: bool = True
) -> Samples:
    table = _captures(given) if isinstance(given, Population) else given
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"samples must be a Population or a DataFrame, not {type(given).__name__}."
        )
    if readings is not None and table is not given:
        raise InputError(
            "The model expects readings, but a Population holds true ages. Pass a copy of "
            "pop.captures with the readings in its age column."
        )
    _require(table, "samples", "id", "year")
    if table["id"].isna().any():
        raise InputError(f"samples: row {np.argmax(table['id'].isna()) + 1} has no id.")
    if "birth_year" in table and "age" not in table:
        year, born = (
            pd.to_numeric(table[name], errors="coerce") for name in ("year", "birth_year")
        )
        table = table.assign(age=year - born)
    read_from = "reading" if "reading" in table else "age"
    if readings is not None:
        _require(table, "samples", read_from)
    unknown = np.full(len(table), UNKNOWN)
    exact = use_ages and "age" in table and (readings is None or read_from != "age")
    stock, stocks = pd.factorize(table["stock"]) if "stock" in table else (unknown, ())
    columns = {
        "year": _whole_numbers(table, "year", -_MAX_YEAR, _MAX_YEAR, required=True),
        "age": _whole_numbers(table, "age", 0, MAX_AGE) if exact else unknown,
        "reading": _reading_rows(table, read_from, readings) if readings else unknown,
        "female": _coded(table, "sex", _FEMALE, "F, M or nothing") if "sex" in table else unknown,
        "lethal": _coded(table, "lethal", _LETHAL, "True or False")
        if "lethal" in table
        else unknown,
        "stock": stock,
    }
    first = _first_captures(table["id"], columns)
    columns = {name: column[first] for name, column in columns.items()}
    return Samples(pd.Index(table["id"])[first], columns, tuple(stocks))


def read_pairs(given: KinPairs | pd.DataFrame, samples: Samples) -> Pairs:
    if isinstance(given, KinPairs) and not samples.ids.isin(given.samples["id"]).all():
        raise InputError(
            "Some samples are not among the animals whose kin were sought. "
            "Pass pairs.population as the samples, or find the kin again."
        )
    table = given.to_frame() if isinstance(given, KinPairs) else given
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"pairs must be KinPairs or a DataFrame, not {type(given).__name__}.")
    if table.empty:
        return Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.str_))
    _require(table, "pairs", "id_1", "id_2", "kin")
    kind = _kinds(table)
    first, second = (_rows_of(table[name], samples.ids) for name in ("id_1", "id_2"))
    selves = (first == second) & (kind != OTHER)
    if selves.any():
        raise InputError(f"pairs: {samples.ids[first[selves][0]]} is paired with itself.")
    first, second, kind = (column[first != second] for column in (first, second, kind))
    key = np.minimum(first, second) * len(samples.ids) + np.maximum(first, second)
    repeated = pd.Index(key).duplicated()
    if repeated.any():
        at = np.argmax(repeated)
        raise InputError(
            f"pairs: {samples.ids[first[at]]} and {samples.ids[second[at]]} are listed twice. "
            "List each pair once, and full siblings as FS."
        )
    return Pairs(first, second, kind)


def _captures(pop: Population) -> pd.DataFrame:
    """With ages by birth year: Birthdays between Mate and Capture puts the recorded ones ahead."""
    table = pop.captures
    born = pop._table.view("birth_year", pop._captures.columns()["row"])
    return table.assign(age=(table["year"] - born).fillna(table["age"]))


def _require(table: pd.DataFrame, what: str, *names: str) -> None:
    for name in names:
        if name not in table:
            has = ", ".join(map(str, table.columns))
            raise InputError(f"{what} has no column {name!r}; its columns are: {has}.")


def _refuse(table: pd.DataFrame, name: str, wrong: Bools, wanted: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        value = table[name].iloc[row]
        has = f"no {name}" if pd.isna(value) else f"{name} {str(value)!r}"
        raise InputError(f"samples: {table['id'].iloc[row]} has {has}; give {wanted}.")


def _whole_numbers(
    table: pd.DataFrame, name: str, low: int, high: int, *, required: bool = False
) -> Ints:
    numbers = pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    fine = (numbers >= low) & (numbers <= high) & (numbers == np.floor(numbers))
    wrong = ~fine if required else ~fine & table[name].notna().to_numpy()
    _refuse(table, name, wrong, f"a whole number from {low} to {high}")
    return np.where(fine, numbers, UNKNOWN).astype(np.int64)


def _word(value: object) -> str:
    """A label as text, so that 7, 7.0 and "7" are the same."""
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if whole else value).strip()  # type: ignore[call-overload]


def _coded(table: pd.DataFrame, name: str, codes: dict[str, int], wanted: str) -> Ints:
    place, words = pd.factorize(table[name])
    bad = UNKNOWN - 1
    coded = np.array([*(codes.get(_word(word).lower(), bad) for word in words), UNKNOWN])[place]
    _refuse(table, name, coded == bad, wanted)
    return coded.astype(np.int64)


def _reading_rows(table: pd.DataFrame, name: str, readings: Readings) -> Ints:
    rows = {_word(label).lower(): row for row, label in enumerate(readings.labels)}
    return _coded(table, name, rows, "one of the rows of the readings matrix")


def _first_captures(ids: pd.Series[Any], columns: Columns) -> Ints:
    animal, _ = pd.factorize(ids)
    by_year = np.argsort(columns["year"], kind="stable")
    first = by_year[np.unique(animal[by_year], return_index=True)[1]]
    year, age = columns["year"], columns["age"]
    clash = (year == year[first][animal]) & (age != age[first][animal])
    if clash.any():
        row = int(np.argmax(clash))
        raise InputError(
            f"samples: {ids.iloc[row]} is listed twice for {year[row]}, with different ages. "
            "Give each animal an id of its own."
        )
    return first


def _rows_of(ids: pd.Series[Any], known: pd.Index[Any]) -> Ints:
    rows = known.get_indexer(pd.Index(ids))
    if np.any(rows < 0):
        # One file may have been read as numbers and the other as text.
        as_text = pd.Index([_word(each) for each in known])
        if as_text.is_unique:
            rows = as_text.get_indexer(pd.Index([_word(each) for each in ids]))
    if np.any(rows < 0):
        missing = ids[rows < 0].unique()
        more = f" (nor are {len(missing) - 1} more)" if len(missing) > 1 else ""
        raise InputError(f"pairs: {ids.name} {missing[0]} is not among the samples{more}.")
    return rows.astype(np.int64)


def _kinds(table: pd.DataFrame) -> NDArray[np.str_]:
    place, words = pd.factorize(table["kin"], use_na_sentinel=False)
    known = [CODES.get(_word(word).lower().replace(" ", "-"), "") for word in words]
    kind = np.array(known, dtype="U20")[place]
    if np.any(kind == ""):
        row = table.iloc[int(np.argmax(kind == ""))]
        word = _word(row["kin"])
        advice = (
            "It means grandparent in some programs and great-grandparent in others; "
            "write grandparent or other."
            if word.upper() == "GGP"
            else "Use PO, HSP, MHS, PHS, FS, grandparent, or other for a pair to be ignored."
        )
        raise InputError(
            f"pairs: {row['id_1']} and {row['id_2']} have the unknown kin {word!r}. {advice}"
        )
    if "line" in table:
        for line, by_line in _LINES.items():
            kind[(kind == HALF) & table["line"].isin([line]).to_numpy()] = by_line
    return kind
