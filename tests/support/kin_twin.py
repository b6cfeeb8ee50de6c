"""The kin finder in plain Python: slow, and the specification that the C must equal.

A pedigree is a dict from each animal to its (father, mother), with None for an unknown parent.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np

import ckmrkit as ck


def ancestry(pedigree, animal, generations):
    """Known ancestors by slot: 1 is the animal, 2s and 2s + 1 are the parents of slot s."""
    vector = {1: animal}
    for slot in range(1, 2**generations):
        if slot in vector:
            for side, parent in enumerate(pedigree[vector[slot]]):
                if parent is not None:
                    vector[2 * slot + side] = parent
    return vector


def level(slot):
    return slot.bit_length() - 1


def matches(x, y):
    return {(r, c) for r in x for c in y if x[r] == y[c]}


def primary(cells):
    """A match is secondary when the two slots are parents of a shared animal."""
    return {(r, c) for r, c in cells if (r // 2, c // 2) not in cells}


def dominance(cell):
    m1, m2 = map(level, cell)
    return m1 + m2, max(m1, m2)


def path(slot):
    return [] if slot == 1 else [*path(slot // 2), "mother" if slot % 2 else "father"]


def line(hits, full):
    """How the members reach the shared ancestor, in words."""
    if dominance(min(hits)) == (2, 1):
        for cell, word in {(3, 3): "maternal", (2, 2): "paternal"}.items():
            if full or cell in hits:
                return "both" if full else word
    if len(hits) > (2 if full else 1):
        return "multiple"
    paths = [path(slot) for slot in min(hits) if slot > 1]
    if full:
        paths = [[*steps[:-1], "parents"] for steps in paths]
    return " / ".join("'s ".join(steps) for steps in paths)


def kinship(pedigree, one, other, generations):
    """The textbook recursion, with each member's lineage cut off after `generations`."""

    @cache
    def height(animal):
        return -1 if animal is None else 1 + max(map(height, pedigree[animal]))

    @cache
    def phi(a, reach_a, b, reach_b):
        if a is None or b is None or reach_a < 0 or reach_b < 0:
            return Fraction(0)
        if a == b:
            father, mother = pedigree[a]
            inbreeding = phi(father, reach_a - 1, mother, reach_b - 1)
            inbreeding += phi(mother, reach_a - 1, father, reach_b - 1)
            return (1 + inbreeding / 2) / 2
        if height(a) < height(b):
            return phi(b, reach_b, a, reach_a)
        return sum(phi(parent, reach_a - 1, b, reach_b) for parent in pedigree[a]) / 2

    return phi(one, generations, other, generations)


def find_kin(pedigree, samples, generations):
    """One dict for each related pair, in the order of the samples."""
    vectors = {animal: ancestry(pedigree, animal, generations) for animal in samples}
    pairs = []
    for one, other in combinations(samples, 2):
        cells = matches(vectors[one], vectors[other])
        if not cells:
            continue
        primaries = primary(cells)
        closest = min(map(dominance, primaries))
        hits = {cell for cell in primaries if dominance(cell) == closest}
        full = any((r ^ 1, c ^ 1) in hits for r, c in hits)
        pairs.append(
            {
                "id_1": one,
                "id_2": other,
                "levels": tuple(sorted(map(level, min(hits)))),
                "hits_1": sum(level(r) <= level(c) for r, c in hits),
                "hits_2": sum(level(c) <= level(r) for r, c in hits),
                "full": full,
                "kinship": kinship(pedigree, one, other, generations),
                "line": line(hits, full),
                "matches": cells,
                "primary": sorted((r, c, vectors[one][r]) for r, c in primaries),
            }
        )
    return pairs


def random_pedigree(rng, size, *, window, unknown, selfing):
    """Parents are any of the last `window` animals in either role, and the rows are shuffled."""
    names = rng.permutation(size).tolist()
    pedigree = {}
    for born, name in enumerate(names):
        father, mother = (
            names[rng.integers(max(0, born - window), born)]
            if born and rng.random() >= unknown
            else None
            for _ in range(2)
        )
        pedigree[name] = (father, father if rng.random() < selfing else mother)
    return dict(sorted(pedigree.items()))


def as_population(pedigree, samples, **options):
    """The same pedigree as ckmrkit holds it, with each of `samples` captured once."""
    rows = {None: -1} | {animal: row for row, animal in enumerate(pedigree)}
    father, mother = (np.array([rows[p[side]] for p in pedigree.values()], int) for side in (0, 1))
    captures = {"row": np.array([rows[animal] for animal in samples], int)}
    captures |= options.pop("captures", {})
    return ck.Population.from_arrays(
        father, mother, ids=list(pedigree), captures=captures, **options
    )
