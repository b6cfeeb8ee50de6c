"""Join spip's reports into each animal's life, and make a Population of them."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import ckmrkit as ck
from ckmrkit_spip.output import EPISODES, POST_REPROD, POSTKILL, Output
from ckmrkit_spip.scan import MAX_YEAR, Array, birth_deme, born, is_male

NEVER = 2 * MAX_YEAR
CAUSES = ("natural", "capture")


@attrs.define(eq=False)
class History:
    """A run's animals, oldest first, in spip's years and demes.

    Attributes:
        died: The year of death, or NEVER.
        was_killed: Whether a capture was the cause.
        captures: row, year, age, stock, episode and lethal, in the order in which they happened.
        moves: key, year, age, from_stock and to_stock.
        n_lost: How many animals are named, and yet have no line in the pedigree.
    """

    keys: Array
    father: Array
    mother: Array
    died: Array
    was_killed: Array
    captures: pd.DataFrame
    moves: pd.DataFrame
    n_lost: int

    def last_demes(self) -> Array:
        demes = birth_deme(self.keys).astype(np.int16)
        last = self.moves.drop_duplicates("key", keep="last")
        rows = rows_of(self.keys, last["key"].to_numpy())
        demes[rows[rows >= 0]] = last["to_stock"].to_numpy()[rows >= 0]
        return demes


def rows_of(keys: Array, wanted: Array) -> Array:
    """Where each wanted key is among the sorted keys, or -1."""
    rows = np.full(len(wanted), -1, np.int32)
    if not len(keys):
        return rows
    # Serial numbers count up from 0 in each cohort, so the row is nearly always found by adding.
    starts = np.flatnonzero(np.diff(keys >> 32, prepend=-1))
    cohorts = keys[starts] >> 32
    for at in range(0, len(wanted), step := 1 << 16):
        some = wanted[at : at + step]
        cohort = np.searchsorted(cohorts, some >> 32, side="right") - 1
        found = np.minimum(starts[cohort] + (some & 0xFFFFFFFF), len(keys) - 1)
        missed = np.flatnonzero(keys[found] != some)
        found[missed] = np.minimum(np.searchsorted(keys, some[missed]), len(keys) - 1)
        found[missed[keys[found[missed]] != some[missed]]] = -1
        rows[at : at + step] = found
    return rows


def join(output: Output, *, discarded: bool = False) -> History:
    """With `discarded`, an animal may be listed twice, and the listing with parents counts."""
    keys, fathers, mothers = output.take("births")
    order = np.lexsort((fathers < 0, keys)) if discarded else np.argsort(keys, kind="stable")
    keys = keys[order]
    is_new = np.diff(keys, prepend=-1) > 0
    if not discarded and not is_new.all():
        raise ck.InputError(f"{output.source} lists {spip_ids(keys[~is_new])[0]} more than once")
    keys, fathers, mothers = keys[is_new], fathers[order[is_new]], mothers[order[is_new]]
    del order
    dead, death_years = output.take("deaths")
    movers, *moved = output.take("moves")
    caught, *when = output.take("captures")

    named = [fathers, mothers, dead, movers, caught]
    rows = [rows_of(keys, some) for some in named]
    # A lost line is its cohort's first, and so shows even if the animal is never named again.
    firsts = np.setdiff1d(pd.unique(keys >> 32) << 32, keys[keys & 0xFFFFFFFF == 0])
    unlisted = (some[(at < 0) & (some >= 0)] for some, at in zip(named, rows, strict=True))
    lost = np.unique(np.concatenate([firsts, *unlisted]))
    # Deaths and moves also name those whom discard-all left out.
    lost = lost[(born(lost) >= born(keys[:1]).max(initial=0)) | np.isin(lost, caught)]
    if len(lost):
        places = np.searchsorted(keys, lost)
        keys = np.insert(keys, places, lost)
        named[:2] = np.insert(fathers, places, -1), np.insert(mothers, places, -1)
        rows = [rows_of(keys, some) for some in named]
    father, mother, dead_rows, _, caught_rows = rows
    del named, fathers, mothers, dead

    died = np.full(len(keys) + 1, NEVER, np.int32)  # the last entry takes the discarded
    died[dead_rows] = death_years
    columns = dict(zip(("year", "stock", "episode"), when, strict=True))
    captures = pd.DataFrame({"row": caught_rows, **columns, "age": when[0] - born(caught)})
    captures = captures.drop_duplicates().sort_values(["year", "episode", "row"], ignore_index=True)
    was_killed = _correct_lethal(captures, died[:-1], keys, output.source)
    columns = dict(zip(("year", "from_stock", "to_stock"), moved, strict=True))
    moves = pd.DataFrame({"key": movers, **columns, "age": moved[0] - born(movers)})
    moves = moves.sort_values("year", kind="stable", ignore_index=True)
    return History(keys, father, mother, died[:-1], was_killed, captures, moves, len(lost))


def _correct_lethal(captures: pd.DataFrame, died: Array, keys: Array, source: str) -> Array:
    """spip dates a death by capture a year early, before the capture; that is how it is known."""
    last = captures[captures["episode"] < 2].drop_duplicates("row", keep="last")
    lethal = last[died[last["row"]] == last["year"] - 1]
    captures["lethal"] = captures.index.isin(lethal.index)
    died[lethal["row"]] += 1
    if len(late := captures["row"][captures["year"] > died[captures["row"]]]):
        raise ck.InputError(f"{source}: {spip_ids(keys[late])[0]} is sampled after it died")
    was_killed = np.zeros(len(died), bool)
    was_killed[lethal["row"]] = True
    return was_killed


def spip_ids(keys: Array) -> Any:
    """The ids as spip writes them."""
    which, cohorts = pd.factorize(keys >> 32)
    parts = zip(*(part(cohorts << 32) for part in (is_male, born, birth_deme)), strict=True)
    starts = pa.array([f"{'FM'[male]}{y}_{deme}_" for male, y, deme in parts], pa.large_string())
    serials = pa.array(keys.astype(np.uint32)).cast(pa.large_string())
    joined = pc.binary_join_element_wise(starts.take(which), serials, pa.scalar("", starts.type))
    return pd.array(joined, dtype="string[pyarrow]")


def unreported_deaths(output: Output, history: History) -> Array:
    """For each year of birth, how many deaths the censuses show that spip never printed."""
    counts = output.censuses.get(POST_REPROD, output.censuses.get(POSTKILL))
    if counts is None or not len(history.keys):
        return np.zeros(0, np.int64)
    last_year, years = len(counts) + counts.shape[3] - 2, born(history.keys)
    missing = np.bincount(years[history.died == NEVER], minlength=last_year + 1)
    missing[last_year - np.arange(counts.shape[3])] -= counts[-1].sum(axis=(0, 1))
    missing[: years[0]] = 0
    missing[last_year] *= POST_REPROD in output.censuses
    return missing


def count_demes(output: Output, history: History) -> int:
    moves, keys = history.moves, history.keys
    seen = [birth_deme(keys), history.captures["stock"], moves["from_stock"], moves["to_stock"]]
    n = 1 + max(int(np.asarray(demes).max(initial=0)) for demes in seen)
    for counts in output.censuses.values():
        if n > counts.shape[1] or born(keys[-1:]).sum() >= len(counts) + counts.shape[3] - 1:
            raise ck.InputError(f"{output.source} has demes or years that its censuses do not")
        n = counts.shape[1]
    return n


def census_frame(counts: Array, first_year: int, stocks: Sequence[Any]) -> pd.DataFrame:
    """An array by year, stock, sex and age, laid out as `pop.census` is."""
    counts = counts[..., : np.flatnonzero(counts.any(axis=(0, 1, 2))).max(initial=0) + 1]
    year, stock, sex, age = np.indices(counts.shape).reshape(4, -1)
    columns = {"stock": labelled(stock, stocks), "sex": labelled(sex, "FM"), "age": age}
    return pd.DataFrame({"year": year + first_year, **columns, "count": counts.ravel()})


def labelled(codes: Any, labels: Sequence[Any]) -> Any:
    return pd.Categorical.from_codes(np.asarray(codes), pd.Index(list(labels)))


def animal_columns(
    history: History, stocks: Sequence[Any], end: int | None, unreported: Array
) -> dict[str, Any]:
    """The columns for `from_arrays`. The living have their ages of the year `end`, if known."""
    keys, died = history.keys, history.died
    birth_year, is_dead = born(keys).astype(np.int32), died != NEVER
    # In a cohort with unreported deaths, nobody can be said to be alive.
    unsure = ~is_dead & (np.isin(birth_year, np.flatnonzero(unreported)) | (end is None))
    return {
        "sex": labelled(is_male(keys).astype(np.int8), "FM"),
        "birth_year": birth_year,
        "death_year": pd.arrays.IntegerArray(died.copy(), ~is_dead),
        "age": pd.arrays.IntegerArray(np.where(is_dead, died, end or 0) - birth_year, unsure),
        "stock": labelled(history.last_demes() % len(stocks), stocks),
        "birth_stock": labelled(birth_deme(keys) % len(stocks), stocks),
        "death_cause": labelled(history.was_killed.view(np.int8), CAUSES),
    }


def genotype_frame(output: Output, ids: Callable[[Array], Any]) -> pd.DataFrame | None:
    if not output.genotypes:
        return None
    keys = sorted(output.genotypes)
    alleles = np.stack([output.genotypes[key] for key in keys])
    sides = ("maternal", "paternal")
    names = [f"locus_{i + 1}_{side}" for i in range(alleles.shape[1] // 2) for side in sides]
    frame = pd.DataFrame(alleles, columns=names)
    frame.insert(0, "id", ids(np.array(keys)))
    return frame


def event_records(
    history: History, ids: Callable[[Array], Any], stocks: Sequence[Any]
) -> dict[str, pd.DataFrame]:
    moves, captures = history.moves, history.captures
    ends = {end: labelled(moves[end] % len(stocks), stocks) for end in ("from_stock", "to_stock")}
    migrations = pd.DataFrame(
        {"id": ids(moves["key"].to_numpy()), "year": moves["year"], "age": moves["age"], **ends}
    )
    episodes = {
        "id": ids(history.keys[captures["row"]]),
        "year": captures["year"],
        "stock": labelled(captures["stock"] % len(stocks), stocks),
        "episode": labelled(captures["episode"], EPISODES),
    }
    stayed = migrations["from_stock"] == migrations["to_stock"]
    return {
        "migrations": migrations[~stayed].reset_index(drop=True),
        "capture_episodes": pd.DataFrame(episodes),
    }


def note(pop: ck.Population, messages: Sequence[str]) -> None:
    for message in messages:
        pop.notes.append(message)
        warnings.warn(message, ck.CkmrWarning, stacklevel=3)
