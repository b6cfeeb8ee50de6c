"""All comparisons between samples, as cells that each have trials, pairs and one probability."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from ckmrkit.errors import InputError, LimitError, suggest
from ckmrkit.estimate.arrays import (
    UNKNOWN,
    Columns,
    Floats,
    Ints,
    Values,
    distinct,
    dot,
    ratio,
    totals,
)
from ckmrkit.estimate.data import Pairs, Samples
from ckmrkit.estimate.groups import COVARIATES, Candidates, Classes, Role
from ckmrkit.estimate.kinds import FULL, GRANDPARENT, HALF, PARENT, SIBLING, lines_of
from ckmrkit.estimate.parameters import Space

if TYPE_CHECKING:
    from ckmrkit.estimate.model import Model

MAX_CELLS = 30_000_000

# A function of the older and the younger animal's birth years.
OfBirths = Callable[[Ints, Ints], Ints]


def terms_by_kin(model: Model, pooled: bool) -> dict[str, tuple[str, ...]]:
    """The kinds of pair that are counted apart, each with the probabilities that add up to it."""
    terms: dict[str, tuple[str, ...]] = {PARENT: (PARENT,)} if PARENT in model.kin else {}
    lines = lines_of(model.kin)
    if GRANDPARENT in model.kin:
        return terms | {f"{SIBLING} or {GRANDPARENT}": (*lines, GRANDPARENT)}
    if pooled and len(lines) == 2:
        return terms | {SIBLING: lines}
    return terms | {line: (line,) for line in lines}


def covariates_of(model: Model, terms: Iterable[str]) -> tuple[list[str], list[str]]:
    """What the model reads of each member of a pair, over several kinds of kin."""
    first: set[str] = set()
    second: set[str] = set()
    for term in terms:
        of_first, of_second = model.covariates(term)
        first.update(of_first)
        second.update(of_second)
    for name in (first | second) - {"born", *COVARIATES}:
        raise InputError(
            f"{type(model).__name__} asks for the covariate {name!r}. {suggest(name, COVARIATES)}"
        )
    return sorted(first - {"born"}), sorted(second - {"born"})


class Block:
    """The comparisons for one kind of pair.

    With known ages a cell is an older group against a younger one. Otherwise either may be the
    older, so a cell is an unordered pair of classes and its probability adds both directions.
    """

    def __init__(
        self,
        kin: str,
        terms: tuple[str, ...],
        classes: Classes,
        model: Model,
        candidates: Candidates | None,
    ) -> None:
        self.kin, self.terms = kin, terms
        self.ordered = candidates is None
        of_first, of_second = covariates_of(model, terms)
        self.first = Role(classes, of_first, (-1, 1), candidates)
        self.second = Role(classes, of_second, (1, -1), candidates)
        self._gap_sign = self._signs()
        trials = np.outer(self.first.counts, self.second.counts)
        if self.ordered:
            gap = self.second.born - self.first.born[:, None]
            limited = kin != PARENT and model.max_gap is not None
            used = (gap > 0) & (gap <= (model.max_gap if limited else np.inf))
        else:
            own = np.diag_indices_from(trials)
            trials[own] = (trials[own] - (0 if classes.planned else classes.counts)) / 2
            used = np.triu(trials > 0)
        self._cells = np.flatnonzero(used)
        # Pooled siblings are tried twice, once for each parent, so that full siblings count twice.
        self._repeats = 2 if len(terms) > 1 else 1
        self.trials = trials.ravel()[self._cells] * self._repeats
        free_litters = kin != PARENT and not self.ordered
        self.litters = (
            f"same_cohort_{kin.partition(' ')[0].partition('-')[0]}" if free_litters else ""
        )

    def _signs(self) -> Ints:
        size = max(self.first.size, self.first.states.born.size) * self.second.size
        if size > MAX_CELLS:
            raise LimitError(
                f"The samples fall into {size:,} groups of comparisons, more than {MAX_CELLS:,}. "
                "Use fewer classes of readings, or check the years and ages for typing errors."
            )
        return np.sign(self.second.states.born - self.first.states.born)

    def probabilities(
        self, model: Model, values: Values, weights: Floats | None, times: OfBirths | None = None
    ) -> Floats:
        older, younger = self.first.states, self.second.states
        table = np.zeros(self._gap_sign.shape)
        for term in self.terms:
            table += model.probability(term, older, younger, values)
        if not self.ordered:
            # One cohort is met in both directions, so each takes half.
            same = values.get(self.litters, 0) / 2
            table = np.where(self._gap_sign < 0, 0, table) * np.where(self._gap_sign, 1, same)
        if times is not None:
            table = table * times(older.born, younger.born)
        table = self.second.average(self.first.average(table, weights).T, weights).T
        if not self.ordered:
            table = table + table.T
        found = 1 if self.kin == PARENT else 1 - model.false_negatives
        return table.ravel()[self._cells] * (found / self._repeats)

    def locate(self, one: Ints, other: Ints) -> Ints:
        """The cell of each pair of classes, or -1 if such pairs are not compared."""
        first, second = self.first.group_of, self.second.group_of
        rank = self.first.born[first] if self.ordered else first
        swap = rank[one] > rank[other]
        one, other = np.where(swap, other, one), np.where(swap, one, other)
        cell_at = np.full(self.first.size * self.second.size, -1)
        cell_at[self._cells] = np.arange(len(self._cells))
        return cell_at[first[one] * self.second.size + second[other]]

    def hits(self, pairs: Pairs) -> Floats:
        """How many successes each pair is worth here."""
        if self.kin == PARENT:
            return pairs.of(PARENT).astype(float)
        return np.asarray(pairs.of(HALF, *self.terms) + self._repeats * pairs.of(FULL), float)


class Comparisons:
    """Every block of a model, end to end, so that the likelihood sees plain vectors."""

    def __init__(self, model: Model, classes: Classes, *, pooled: bool = False) -> None:
        self.classes = classes
        terms = terms_by_kin(model, pooled)
        self.candidates = None
        if not classes.ages_known:
            if model.max_gap is not None and lines_of(model.kin):
                raise InputError(
                    "max_gap needs every age to be known. To allow for grandparents without it, "
                    'add "grandparent" to kin.'
                )
            self.candidates = Candidates(classes, model, _all_covariates(model))
        self.blocks = [Block(*each, classes, model, self.candidates) for each in terms.items()]
        self.trials = np.concatenate([block.trials for block in self.blocks])
        self.block_of = np.repeat(range(len(terms)), [len(block.trials) for block in self.blocks])

    def space(self, model: Model) -> Space:
        litters = {block.litters: model._litters() for block in self.blocks if block.litters}
        return Space(model.parameters() | litters)

    def probabilities(self, model: Model, values: Values, times: OfBirths | None = None) -> Floats:
        weights = None if self.candidates is None else self.candidates.weights(model, values)
        return np.concatenate(
            [block.probabilities(model, values, weights, times) for block in self.blocks]
        )

    def mean_of(self, quantity: OfBirths, model: Model, values: Values) -> Floats:
        """In each cell, the mean of a function of the birth years among pairs that are kin."""
        return ratio(self.probabilities(model, values, quantity), self.probabilities(model, values))

    def years(self, reference_year: int) -> Ints:
        """From the earliest birth to the last sample."""
        first = min(reference_year, self.blocks[0].second.states.born.min())
        return np.arange(first, max(reference_year, self.classes.columns["year"].max()) + 1)

    def anchored(self, model: Model) -> Model:
        """The model with a reference year: its own, or the centre of the expected pairs."""
        if model.reference_year is not None:
            return model
        year = int(self.classes.columns["year"].min())
        draft = attrs.evolve(model, reference_year=year)
        values = self.space(draft).guess
        pairs = dot(self.trials, self.probabilities(draft, values))
        if pairs > 0:
            births = self.probabilities(draft, values, lambda _, younger: younger)
            year = round(dot(self.trials, births) / pairs)
        return attrs.evolve(model, reference_year=year)

    def count(self, samples: Samples, class_of: Ints, pairs: Pairs, chances: Floats) -> Floats:
        """The pairs in each cell. One that has no chance under the model is refused."""
        counts = []
        for number, block in enumerate(self.blocks):
            hits = block.hits(pairs)
            one, other, hits = pairs.first[hits > 0], pairs.second[hits > 0], hits[hits > 0]
            cell = block.locate(class_of[one], class_of[other])
            # Siblings outside the cells are left out on purpose; a parent cannot be.
            chance = np.append(chances[self.block_of == number], block.kin != PARENT)[cell]
            if np.any(chance <= 0):
                raise _impossible(block.kin, samples, one[chance <= 0], other[chance <= 0])
            counts.append(totals(cell[cell >= 0], hits[cell >= 0], len(block.trials)))
        return np.concatenate(counts)


def classify(model: Model, columns: Columns) -> tuple[Columns, Ints]:
    """Sort samples by what the model reads of them, and give each sample's class."""
    covariates = _all_covariates(model)
    columns = dict(columns)
    if model.lethal is not None:
        columns["lethal"] = np.full(len(columns["year"]), int(model.lethal))
    columns["reading"] = np.where(columns["age"] == UNKNOWN, columns["reading"], UNKNOWN)
    for name in {"lethal", "stock"} & covariates:
        if np.any(columns[name] == UNKNOWN):
            raise InputError(f"samples: this model needs a {name} for every sample.")
    if "female" not in covariates:
        columns["female"] = np.full(len(columns["year"]), UNKNOWN)
    return distinct(columns, sorted({"year", "age", "reading", "female", *covariates}))


def _all_covariates(model: Model) -> set[str]:
    terms = [term for terms in terms_by_kin(model, False).values() for term in terms]
    return set().union(*covariates_of(model, terms))


def _impossible(kin: str, samples: Samples, one: Ints, other: Ints) -> InputError:
    more = f", nor can {len(one) - 1} more" if len(one) > 1 else ""
    check = "maturity, lethality and order of events" if kin == PARENT else "breeding ages"
    return InputError(
        f"pairs: {samples.describe(one[0])} and {samples.describe(other[0])} cannot be a {kin} "
        f"pair under this model{more}. Check their ages, and the model's {check}. "
        "If ages are read with error, give readings."
    )
