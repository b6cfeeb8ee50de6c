"""Pair probabilities in a population with stable ages, from fecundity and survival by age."""

from collections.abc import Iterable

import attrs
import numpy as np

from ckmrkit.errors import InputError
from ckmrkit.estimate.arrays import Bools, Floats, Ints, Values
from ckmrkit.estimate.groups import Covariates
from ckmrkit.estimate.kinds import GRANDPARENT, MATERNAL, PARENT
from ckmrkit.estimate.model import Model

EVENTS = ("deaths", "sampling", "breeding")


def _to_order(given: Iterable[str]) -> tuple[str, ...]:
    order = tuple(given)
    if sorted(map(str, order)) != sorted(EVENTS):
        raise InputError(f"order is {given!r}; give {EVENTS} in the order that a year has them.")
    return order


class Schedules:
    """Rates by sex (male, female) and age, with the last age standing for all older ones.

    Survival runs from one breeding season to the next.
    """

    def __init__(self, fecundity: Floats, survival: Floats, growth: float, females: float) -> None:
        self.survival, self.last = survival, survival.shape[1] - 1
        self._thinning = survival * np.exp(-growth)
        numbers = self._reaching(self.last + 1)
        numbers[:, -1] /= np.maximum(1 - self._thinning[:, -1], 1e-9)
        output = np.sum(numbers * fecundity, axis=1, keepdims=True)
        adults = np.sum(numbers * (fecundity > 0), axis=1, keepdims=True)
        self._per_adult = np.array([[1 - females], [females]]) / adults
        self._per_output = fecundity / output
        self.parents = numbers * self._per_output
        # One animal's share of a year's young, times the number of adults.
        self.share = self._per_output / self._per_adult

    def _reaching(self, ages: int) -> Floats:
        numbers = np.ones((2, ages))
        np.cumprod(self.held(self._thinning, np.arange(ages - 1)), axis=1, out=numbers[:, 1:])
        return numbers

    def held(self, table: Floats, ages: Ints) -> Floats:
        return table[:, np.minimum(ages, self.last)]

    def numbers(self, ages: int) -> Floats:
        """Animals at breeding for each adult, by sex and exact age."""
        return self._reaching(ages) * self._per_adult

    def parent_ages(self, ages: int) -> Floats:
        """The chance that a newborn's father or mother has each exact age."""
        return self._reaching(ages) * self.held(self._per_output, np.arange(ages))

    def alive(self, years: int) -> Floats:
        """By sex, age and number of years up to `years`: the chance of living that long."""
        ages = np.arange(self.last + 1)[:, None] + np.arange(years)
        alive = np.ones((2, self.last + 1, years + 1))
        np.cumprod(self.held(self.survival, ages), axis=2, out=alive[:, :, 1:])
        return alive


@attrs.frozen(kw_only=True, slots=False, repr=False)
class StableModel(Model):
    """What `KnifeEdge` and `AgeStructured` share: all but where their schedules come from."""

    order: tuple[str, ...] = attrs.field(default=EVENTS, converter=_to_order)

    def _schedules(self, values: Values) -> Schedules:
        raise NotImplementedError

    def _sexes_differ(self) -> bool:
        return False

    def covariates(self, kin: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        first, second = super().covariates(kin)
        return tuple(name for name in first if name != "female" or self._sexes_differ()), second

    def probability(
        self, kin: str, first: Covariates, second: Covariates, values: Values
    ) -> Floats:
        rates = self._schedules(values)
        if kin == PARENT:
            return self._parent(rates, first, second.born, values)
        if kin == GRANDPARENT:
            # Be the parent of an animal born in between, of either sex, that then has `second`.
            between = np.arange(first.born.min(), second.born.max() + 1)
            age = np.maximum(second.born - between[:, None], 0)
            has_second = rates.parent_ages(age.max(initial=0) + 1).sum(axis=0)[age] * (age > 0)
            return self._parent(rates, first, between[None, :], values) @ has_second
        sex = int(kin == MATERNAL)
        gap = np.maximum(second.born - first.born, 0)
        longest = int(gap.max())
        later = np.arange(rates.last + 1)[:, None] + np.arange(longest + 1)
        again = rates.alive(longest)[sex] * rates.held(rates.share, later)[sex]
        return np.asarray((rates.parents[sex] @ again)[gap] / self.adults(second.born, values))

    def age_weights(self, animals: Covariates, values: Values) -> Floats:
        age = np.maximum(self._known_alive(animals.year) - animals.born, 0)
        numbers = self._schedules(values).numbers(age.max() + 1)
        return numbers[animals.female.astype(int), age]

    def _parent(self, rates: Schedules, parent: Covariates, born: Ints, values: Values) -> Floats:
        sex = parent.female.astype(int) if self._sexes_differ() else 0
        # Only age 0 and up index the schedules, and nobody is a parent at age 0.
        share = rates.share[sex, np.clip(born - parent.born, 0, rates.last)]
        seen = self._known_alive(parent.year)
        ahead = np.maximum(born - seen, 0)
        age_seen = np.clip(seen - parent.born, 0, rates.last)
        alive = rates.alive(int(ahead.max(initial=0)))[sex, age_seen, ahead]
        killed: Bools = parent.lethal & (born > self._last_breeding(parent.year))
        return np.where(killed, 0, share * alive / self.adults(born, values))

    def _last_breeding(self, year: Ints) -> Ints:
        """The last breeding season before sampling in `year`."""
        return year - (self.order.index("sampling") < self.order.index("breeding"))

    def _known_alive(self, year: Ints) -> Ints:
        """The last breeding season that an animal released in `year` is sure to reach."""
        breeding_is_next = self.order[(self.order.index("sampling") + 1) % 3] == "breeding"
        return self._last_breeding(year) + breeding_is_next
