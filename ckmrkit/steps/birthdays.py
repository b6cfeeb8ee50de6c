"""Ageing, and the yearly census."""

import attrs

from ckmrkit import fields
from ckmrkit.population import Population
from ckmrkit.steps.step import Step


@attrs.frozen(repr=False, field_transformer=fields.named_errors)
class Birthdays(Step):
    """Count the living for `pop.census`, then make each a year older. It usually ends the year."""

    def apply(self, pop: Population, year: int) -> None:
        living = pop._living
        pop._census.counts[year] = living.census.copy()
        living.grow_older()
