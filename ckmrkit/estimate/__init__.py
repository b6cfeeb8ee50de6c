"""From kin pairs to abundance, and from a sampling plan to its precision."""

from ckmrkit.estimate.breeders import effective_breeders
from ckmrkit.estimate.derive import from_scenario
from ckmrkit.estimate.fit import Fit
from ckmrkit.estimate.formulas import half_sibling_probability, parent_offspring_probability
from ckmrkit.estimate.groups import Covariates
from ckmrkit.estimate.model import Model
from ckmrkit.estimate.models import AgeStructured, KnifeEdge
from ckmrkit.estimate.parameters import Parameter, Prior
from ckmrkit.estimate.precision import Design, design, samples_needed

__all__ = [
    "AgeStructured",
    "Covariates",
    "Design",
    "Fit",
    "KnifeEdge",
    "Model",
    "Parameter",
    "Prior",
    "design",
    "effective_breeders",
    "from_scenario",
    "half_sibling_probability",
    "parent_offspring_probability",
    "samples_needed",
]
