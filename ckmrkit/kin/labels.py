"""Words for the finder's numbers: zone, kin and line."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ckmrkit.kin.zones import MAX_GENERATIONS, ZONES, kin_name, zones_within

_SLOTS = 2 << MAX_GENERATIONS
_SYMMETRIC = np.array([zone.near == zone.far for zone in ZONES])
_SIBLINGS = [zone.code for zone in ZONES].index("Si")


def class_numbers(pairs: NDArray[np.void]) -> NDArray[np.uint8]:
    """One number for each pair's zone and whether it is full, as the C finder tallies them."""
    numbers: NDArray[np.uint8] = 2 * pairs["zone"] + pairs["full"]
    return numbers


def zone_and_kin(classes: NDArray[Any], generations: int) -> dict[str, Any]:
    """The `zone` and `kin` columns for class numbers. Their categories run from close to far."""
    known = _classes(generations)
    columns = {}
    for column, names in zip(("zone", "kin"), zip(*known.values(), strict=True), strict=True):
        categories = list(dict.fromkeys(names))
        codes = np.full(2 * len(ZONES), -1, np.int8)
        codes[list(known)] = [categories.index(name) for name in names]
        columns[column] = pd.Categorical.from_codes(codes[classes], pd.Index(categories))
    return columns


def counts_by_kin(tally: NDArray[Any], generations: int) -> dict[str, int]:
    """The number of pairs of each class within reach, from a tally by class number."""
    return {kin: int(tally[number]) for number, (_, kin) in _classes(generations).items()}


def counts_frame(tally: NDArray[Any], generations: int) -> pd.DataFrame:
    """The same as a table with `zone, kin, pairs`."""
    classes = np.array(list(_classes(generations)))
    return pd.DataFrame({**zone_and_kin(classes, generations), "pairs": tally[classes]})


def lines(pairs: NDArray[np.void]) -> Any:
    """The `line` column."""
    zone, full = pairs["zone"], pairs["full"].astype(np.int32)
    hits = np.where(_SYMMETRIC[zone], pairs["hits_1"], pairs["hits_1"] + pairs["hits_2"])
    keys = (full * _SLOTS + pairs["slot_1"]) * _SLOTS + pairs["slot_2"]
    keys[(hits > 1 + full) & (zone != _SIBLINGS)] = 0
    present = np.flatnonzero(np.bincount(keys))
    names = [_line(key) for key in present.tolist()]
    categories, numbers = np.unique(np.array(names, dtype=object), return_inverse=True)
    codes = np.zeros(2 * _SLOTS**2, np.int16)
    codes[present] = numbers
    return pd.Categorical.from_codes(codes[keys], pd.Index(categories, dtype=str))


def _classes(generations: int) -> dict[int, tuple[str, str]]:
    return {
        2 * ZONES.index(zone) + full: (zone.code, kin_name(zone.near, zone.far, full=full))
        for zone in zones_within(generations)
        for full in ((True, False) if zone.near else (False,))
    }


def _line(key: int) -> str:
    if key == 0:
        return "multiple"
    full, slot_1, slot_2 = key >= _SLOTS**2, key // _SLOTS % _SLOTS, key % _SLOTS
    if min(slot_1, slot_2) == 1:
        return _path(max(slot_1, slot_2), couple=False)
    if max(slot_1, slot_2) <= 3 and (full or slot_1 == slot_2):
        return "both" if full else ("paternal", "maternal")[slot_1 % 2]
    return f"{_path(slot_1, couple=full)} / {_path(slot_2, couple=full)}"


def _path(slot: int, *, couple: bool) -> str:
    # After its leading 1, a slot's binary digits spell the way up: 0 a father, 1 a mother.
    steps = [("father", "mother")[int(digit)] for digit in f"{slot:b}"[1:]]
    return "'s ".join([*steps[:-1], "parents"] if couple else steps)
