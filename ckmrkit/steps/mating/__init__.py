"""Who sires the young. A mating system is any `f(season)` that gives each young's father."""

from ckmrkit.steps.mating.season import Season
from ckmrkit.steps.mating.success import Success
from ckmrkit.steps.mating.systems import (
    Exhaustion,
    Fidelity,
    OnePerLitter,
    PairBonds,
    Random,
    SpawningGroups,
)

__all__ = [
    "Exhaustion",
    "Fidelity",
    "OnePerLitter",
    "PairBonds",
    "Random",
    "Season",
    "SpawningGroups",
    "Success",
]
