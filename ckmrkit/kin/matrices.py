"""Ancestry match matrices: one pair's, its summary by generation, and a tally of them."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from ckmrkit.kin.search import matches
from ckmrkit.population.columns import Array, Rows

_GENERATION_NAMES = ("self", "parents", *(f"{'great-' * n}grandparents" for n in range(5)))


def match_matrix(ancestry: Rows) -> pd.DataFrame:
    """The matrix of two ancestry vectors, labelled by slot."""
    x, y = ancestry[0, 1:, None], ancestry[1, 1:]
    slots = pd.RangeIndex(1, len(y) + 1)
    return pd.DataFrame((x == y) & (x >= 0), slots.rename("slot_1"), slots.rename("slot_2"))


def generation_table(matrix: Array, generations: int) -> pd.DataFrame:
    """The number of matches between each two generations, whichever member each belongs to."""
    starts = 2 ** np.arange(generations + 1) - 1
    blocks = np.add.reduceat(np.add.reduceat(matrix.astype(np.int64), starts, 0), starts, 1)
    names = list(_GENERATION_NAMES[: generations + 1])
    return pd.DataFrame(blocks + blocks.T - np.diag(np.diag(blocks)), names, names)


def distinct_matrices(
    ancestry: Rows, member_1: Array, member_2: Array
) -> tuple[list[int], list[int], list[str]]:
    """For each distinct matrix: its first pair, its number of pairs, and its true cells as text.

    A matrix and its transpose are one relationship with the members swapped, so they count as one.
    """
    sizes: Counter[bytes] = Counter()
    firsts: dict[bytes, int] = {}
    for batch in matches(ancestry, member_1, member_2):
        cells = np.column_stack([batch["slot_1"], batch["slot_2"]]).tobytes()
        starts = np.flatnonzero(np.diff(batch["pair"], prepend=-1))
        bounds = pairwise([*(2 * starts).tolist(), len(cells)])
        for pair, (start, end) in zip(batch["pair"][starts].tolist(), bounds, strict=True):
            sizes[key := cells[start:end]] += 1
            firsts.setdefault(key, pair)

    kept: dict[bytes, str] = {}
    for key in firsts:
        slots = list(zip(key[::2], key[1::2], strict=True))
        transpose = bytes(slot for cell in sorted((c, r) for r, c in slots) for slot in cell)
        if transpose in kept:
            sizes[transpose] += sizes[key]
        else:
            kept[key] = " ".join(f"{r}:{c}" for r, c in slots)
    return [firsts[key] for key in kept], [sizes[key] for key in kept], list(kept.values())
