"""Repeat a study, and compare its estimates and intervals with the truth and with the design."""

import warnings
from typing import NamedTuple

import numpy as np

import ckmrkit as ck
from support.estimate_studies import ageing_errors, misread, study

ERRORS = ageing_errors(0.1, ages=40)

# Each is a scenario and the options of its model.
STUDIES = {
    "Known ages": (study(growth=0.02), {}),
    "No ages": (ck.load_scenario("no-ages"), {}),
    "Lethal sampling": (study(6000, 220, lethal=True), {}),
    "Fecundity rising with age": (study(4000, fecundity=(1, 2, 3, 4, 5, 6, 7, 8)), {}),
    "Grandparents mixed in": (study(), {"kin": ("parent-offspring", "sibling", "grandparent")}),
    "Ages read with error": (study(), {"readings": ERRORS}),
}


class Calibration(NamedTuple):
    design: ck.estimate.Design
    errors: np.ndarray  # the log of estimate over truth; NaN where there is no estimate
    covered: np.ndarray
    flagged: int


def calibrate(scenario, replicates, **options):
    design = ck.estimate.design(scenario, **options)
    model, year, results = design.model, design.reference_year, []
    for seed in range(1, replicates + 1):
        pop = ck.simulate(scenario, seed=seed)
        samples = pop
        if model.readings is not None:
            samples = pop.captures.drop_duplicates("id")
            ages = samples["age"].to_numpy(int)
            samples = samples.assign(age=misread(ages, ERRORS, np.random.default_rng(seed)))
        with warnings.catch_warnings(action="ignore", category=ck.CkmrWarning):
            fit = model.fit(samples, ck.find_kin(pop, threads=1))
        adults, truth = fit.abundance.loc[year], model.true_abundance(pop)[year]
        covered = adults["lower"] <= truth <= adults["upper"]
        results.append((np.log(adults["estimate"] / truth), covered, bool(fit.problems)))
    errors, covered, flagged = np.transpose(results)
    return Calibration(design, errors, covered, int(flagged.sum()))
