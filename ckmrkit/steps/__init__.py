"""The built-in steps. Each is a frozen value, called as `step(pop, year)`."""

from ckmrkit.steps import litters, mating, rates
from ckmrkit.steps.birthdays import Birthdays
from ckmrkit.steps.breeders import Breeders
from ckmrkit.steps.capture import Capture
from ckmrkit.steps.founders import Founders
from ckmrkit.steps.mate import Mate
from ckmrkit.steps.mort import Mort
from ckmrkit.steps.move import Move, SexSwitch
from ckmrkit.steps.prune import Forget, Prune
from ckmrkit.steps.step import Step

__all__ = [
    "Birthdays",
    "Breeders",
    "Capture",
    "Forget",
    "Founders",
    "Mate",
    "Mort",
    "Move",
    "Prune",
    "SexSwitch",
    "Step",
    "litters",
    "mating",
    "rates",
]
