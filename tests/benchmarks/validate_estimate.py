"""Bias, coverage and the design's CV over repeated simulated studies. It is slow."""

import sys
from pathlib import Path

import numpy as np
from measure import print_table

import ckmrkit as ck

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.estimate_calibration import STUDIES, calibrate
from support.estimate_scenarios import CASES
from support.estimate_studies import study

HEADER = ["Model", "Pairs", "Median bias", "Coverage", "Design CV", "Spread", "With problems"]


def row(name, scenario, replicates, **options):
    design, errors, covered, flagged = calibrate(scenario, replicates, **options)
    return (
        name,
        type(design.model).__name__,
        f"{design.pairs['expected'].sum():,.0f}",
        f"{np.expm1(np.nanmedian(errors)):+.1%}",
        f"{covered.mean():.1%}",
        f"{design.cv:.1%}",
        f"{np.nanstd(errors, ddof=1):.1%}",
        flagged,
    )


if __name__ == "__main__":
    studies = STUDIES | {"`shark`": (ck.load_scenario("shark"), {})}
    print_table(
        ["500 studies", *HEADER],
        (row(name, scenario, 500, **options) for name, (scenario, options) in studies.items()),
    )
    print_table(
        ["Adults (500 studies of 1,200 captures)", *HEADER],
        (row(adults, study(adults), 500) for adults in (1500, 750, 375)),
    )
    print_table(["200 studies", *HEADER], (row(name, CASES[name][0], 200) for name in CASES))
