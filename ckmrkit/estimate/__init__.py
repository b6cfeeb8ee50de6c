"""From kin pairs to abundance, and from a sampling plan to its precision."""

from ckmrkit.estimate.breeders import effective_breeders
from ckmrkit.estimate.fit import Fit
from ckmrkit.estimate.formulas import half_sibling_probability, parent_offspring_probability
from ckmrkit.estimate.groups import Covariates
from ckmrkit.estimate.model import Model
from ckmrkit.estimate.models import AgeStructured, KnifeEdge
from ckmrkit.estimate.parameters import Parameter, Prior

__all__ = [
    "AgeStructured",
    "Covariates",
    "Fit",
    "KnifeEdge",
    "Model",
    "Parameter",
    "Prior",
    "effective_breeders",
    "half_sibling_probability",
    "parent_offspring_probability",
]
