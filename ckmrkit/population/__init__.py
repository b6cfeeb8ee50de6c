"""The indiv table, and the selections and rates that steps apply to it."""

from ckmrkit.population.animals import Animals
from ckmrkit.population.genotypes import drop_genotypes
from ckmrkit.population.population import Population
from ckmrkit.population.rate import Rate
from ckmrkit.population.table import NO_YEAR
from ckmrkit.population.trait import Trait
from ckmrkit.population.where import Where

__all__ = ["NO_YEAR", "Animals", "Population", "Rate", "Trait", "Where", "drop_genotypes"]
