"""Array types, and the one way in which this package sorts rows into groups."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Columns = Mapping[str, NDArray[Any]]
Values = Mapping[str, float]

UNKNOWN = -1


def distinct(columns: Columns, names: Iterable[str]) -> tuple[Columns, Ints]:
    """The distinct rows of the named whole-number columns, and each row's place among them."""
    names = list(names)
    key = np.zeros(len(next(iter(columns.values()))), dtype=np.int64)
    for name in names:
        column = columns[name].astype(np.int64)
        if column.size:
            key = key * (np.ptp(column) + 1) + (column - column.min())
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    return {name: columns[name][first] for name in names}, place


def totals(place: Ints, weights: Floats, size: int) -> Floats:
    """The sum of the weights at each of `size` places."""
    return np.asarray(np.bincount(place, weights, minlength=size), dtype=np.float64)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and 0 where `bottom` is 0."""
    result = np.zeros(np.broadcast_shapes(np.shape(top), np.shape(bottom)))
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def dot(one: Floats, other: Floats) -> float:
    """A dot product without BLAS, whose threads stall on a busy machine and vary the last digit."""
    return float(np.einsum("i,i", one, other))
