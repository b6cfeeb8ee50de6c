"""How many young: a litter for each mother, or a cohort shared among them."""

from ckmrkit.steps.litters.cohort import Cohort, Quota
from ckmrkit.steps.litters.distributions import Litter, NegativeBinomial, Poisson, Single, Table

__all__ = ["Cohort", "Litter", "NegativeBinomial", "Poisson", "Quota", "Single", "Table"]
