"""The built-in models."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ckmrkit.errors import InputError
from ckmrkit.estimate.ages import is_age
from ckmrkit.estimate.arrays import Bools, Floats, Ints, Values
from ckmrkit.estimate.parameters import Parameter, Prior, Setting
from ckmrkit.estimate.stable import Schedules, StableModel


@attrs.frozen(slots=False, repr=False)
class KnifeEdge(StableModel):
    """The usual first model: from one age on, all animals breed alike and survive alike.

    Half of the adults are female. The options of `Model` apply too.

    Attributes:
        maturity: The youngest age at which an animal can be a parent.
        survival: Yearly survival of adults, and of sampled juveniles.
        growth: The log of the yearly growth factor.
        order: The order of `"deaths"`, `"sampling"` and `"breeding"` within a year.
    """

    maturity: int
    survival: Setting = None
    growth: Setting = None

    def __attrs_post_init__(self) -> None:
        if not is_age(self.maturity) or self.maturity < 1:
            raise InputError(f"KnifeEdge: maturity is {self.maturity!r}; give a whole age from 1.")
        super().__attrs_post_init__()

    def parameters(self) -> dict[str, Parameter]:
        survival = Parameter(self.survival, start=0.8, scale="logit")
        return super().parameters() | {"survival": survival}

    def is_adult(self, female: Bools, age: Ints) -> Bools:
        return age >= self.maturity

    def _schedules(self, values: Values) -> Schedules:
        fecundity = np.zeros((2, self.maturity + 1))
        fecundity[:, -1] = 1
        survival = np.full(fecundity.shape, values["survival"])
        return Schedules(fecundity, survival, values["growth"], 0.5)


@attrs.frozen(repr=False)
class ByAge:
    """A vector by age for each sex."""

    male: tuple[float, ...]
    female: tuple[float, ...]

    def table(self, ages: int) -> Floats:
        rows = (self.male, self.female)
        return np.array([np.pad(row, (0, ages - len(row)), mode="edge") for row in rows])

    @property
    def ages(self) -> int:
        return max(len(self.male), len(self.female))

    def __repr__(self) -> str:
        male, female = (
            f"[{', '.join(f'{value:.4g}' for value in row)}]" for row in (self.male, self.female)
        )
        return female if self.male == self.female else f"{{'F': {female}, 'M': {male}}}"


def _by_age(name: str, given: Any, most: float) -> ByAge:
    if isinstance(given, ByAge):
        return given
    by_sex = given if isinstance(given, Mapping) else {"F": given, "M": given}
    wanted = 'give a vector by age from 0, or one for each sex as {"F": ..., "M": ...}'
    try:
        rows = [np.array(by_sex[sex], dtype=float, ndmin=1) for sex in "MF"]
    except (KeyError, TypeError, ValueError):
        rows = []
    if len(by_sex) != len(rows) or any(row.ndim > 1 or not row.size for row in rows):
        raise InputError(f"AgeStructured: {name} is {given!r}; {wanted}.")
    for row in rows:
        for age in np.flatnonzero(~((row >= 0) & (row <= most) & np.isfinite(row))):
            allowed = "a fraction from 0 to 1" if most == 1 else "a number from 0 up"
            raise InputError(f"AgeStructured: {name} at age {age} is {row[age]:g}; give {allowed}.")
    return ByAge(*(tuple(row.tolist()) for row in rows))


def _to_fecundity(given: Any) -> ByAge:
    return _by_age("fecundity", given, np.inf)


def _to_survival(given: Any) -> ByAge | Setting:
    single = given is None or isinstance(given, Prior) or np.isscalar(given)
    return given if single else _by_age("survival", given, 1)  # type: ignore[return-value]


def _to_shape(given: Any) -> ByAge | None:
    return None if given is None else _by_age("survival_shape", given, 1)


@attrs.frozen(slots=False, repr=False)
class AgeStructured(StableModel):
    """Fecundity and survival by age and sex, in a population with stable ages.

    Adults are the animals of all ages whose fecundity is above 0. A schedule is a vector by age
    from 0, whose last value holds for older animals, or one for each sex: `{"F": ..., "M": ...}`.
    The options of `Model` apply too.

    Attributes:
        fecundity: A schedule of young per head, maturity included. Only its shape matters.
        survival: From one breeding season to the next. A schedule is taken as known. Otherwise
            it is a parameter: the mean over adults.
        growth: The log of the yearly growth factor.
        survival_shape: A schedule that the parameter `survival` scales up or down; flat by default.
        female_share: The share of adults that are female, a parameter like the others.
        order: The order of `"deaths"`, `"sampling"` and `"breeding"` within a year.
    """

    fecundity: ByAge = attrs.field(converter=_to_fecundity)
    survival: ByAge | Setting = attrs.field(default=None, converter=_to_survival)
    growth: Setting = None
    survival_shape: ByAge | None = attrs.field(default=None, converter=_to_shape, kw_only=True)
    female_share: Setting = attrs.field(default=0.5, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.survival, ByAge) and self.survival_shape is not None:
            raise InputError("AgeStructured: with survival_shape, survival is a single parameter.")
        super().__attrs_post_init__()
        if self.female_share == 1:
            raise InputError("AgeStructured: female_share is 1; give a fraction below 1.")

    def parameters(self) -> dict[str, Parameter]:
        mean = self._tables[2]
        survival = mean if isinstance(self.survival, ByAge) else self.survival
        return super().parameters() | {
            "survival": Parameter(survival, start=min(mean, 0.95), scale="logit"),
            "female_share": Parameter(self.female_share, start=0.5, scale="logit"),
        }

    def is_adult(self, female: Bools, age: Ints) -> Bools:
        fecundity = self._tables[0]
        return np.asarray(fecundity[female.astype(int), np.minimum(age, len(fecundity.T) - 1)] > 0)

    @functools.cached_property
    def _tables(self) -> tuple[Floats, Floats, float]:
        """Fecundity and the shape of survival by sex and age, and that shape's mean."""
        shape = self.survival if isinstance(self.survival, ByAge) else self.survival_shape
        shape = shape or ByAge((0.8,), (0.8,))
        ages = max(self.fecundity.ages, shape.ages)
        fecundity, survival = self.fecundity.table(ages), shape.table(ages)
        if fecundity[:, 0].any():
            raise InputError(
                "AgeStructured: fecundity at age 0 must be 0, for that is the year of birth."
            )
        return fecundity, survival, mean_adult_survival(fecundity, survival)

    def _schedules(self, values: Values) -> Schedules:
        fecundity, survival, mean = self._tables
        scaled = survival * (values["survival"] / mean)
        return Schedules(fecundity, scaled, values["growth"], values["female_share"])

    def _sexes_differ(self) -> bool:
        alike = all(np.array_equal(*table) for table in self._tables[:2])
        return not alike or self.female_share != 0.5


def mean_adult_survival(fecundity: Floats, survival: Floats) -> float:
    """The mean over the adults of a steady population, leaving out an age that nobody outlives."""
    reaching = np.cumprod(np.c_[np.ones(2), survival[:, :-1]], axis=1)
    reaching[:, -1] /= np.maximum(1 - survival[:, -1], 1e-9)
    adults = reaching * (fecundity > 0)
    for sex, number in zip("MF", adults.sum(axis=1), strict=True):
        if not number > 0:
            raise InputError(f"AgeStructured: no animal of sex {sex} lives to an age that breeds.")
    counted = adults * (survival > 0)
    return float(np.sum(counted * survival) / counted.sum()) if counted.any() else 1.0
