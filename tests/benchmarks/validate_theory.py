"""Forward runs, backward runs and expected pairs side by side, and where they part.

Prints the tables of docs/validation/theory.md. Name some of agreement, sampling and size to print
only those.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from measure import print_table

import ckmrkit as ck

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support.theory_scenarios import SCENARIOS
from support.three_ways import expected, pair_counts, replicates

ZONES = {
    "PO": ["parent-offspring"],
    "Si": ["full-sibling", "half-sibling"],
    "GP": ["grandparent"],
    "A": ["full-avuncular", "half-avuncular"],
    "FC": ["full-first-cousin", "half-first-cousin"],
}


def agreement(runs=100):
    def rows():
        for name, make in SCENARIOS.items():
            scenario = make(scale=3)
            theory = expected(scenario)
            forward, backward = (replicates(scenario, way, runs) for way in ("native", "backward"))
            for kin in theory.index:
                f, b, e = forward[kin], backward[kin], theory[kin]
                gaps = [
                    (f.mean() - e) / f.sem(),
                    (b.mean() - e) / b.sem(),
                    (b.mean() - f.mean()) / np.hypot(f.sem(), b.sem()),
                ]
                means = (f"{each.mean():,.1f} ± {each.sem():.1f}" for each in (f, b))
                yield name, kin, f"{e:,.1f}", *means, *(f"{gap:+.1f}" for gap in gaps)

    scores = ["z (F - E)", "z (B - E)", "z (B - F)"]
    print_table(["Scenario", "Kin", "Expected", "Forward", "Backward", *scores], rows())


def drift(scenario, runs):
    """For each route: each zone's percent from forward, the runs warned, and the spread of PO."""

    def summary(pop):
        counts = pair_counts(pop)
        zones = {zone: counts[kin].sum() for zone, kin in ZONES.items()}
        return zones | {"warned": any("drifts" in note for note in pop.notes)}

    forward, backward = (replicates(scenario, way, runs, summary) for way in ("native", "backward"))
    theory, truth = expected(scenario), forward.mean()
    routes = {
        "expected": {zone: (theory[kin].sum(), 0) for zone, kin in ZONES.items()},
        "backward": {zone: (backward[zone].mean(), backward[zone].sem()) for zone in ZONES},
    }
    extras = f"{backward['warned'].mean():.0%}", f"{backward['PO'].std() / forward['PO'].std():.2f}"
    for route, zones in routes.items():
        cells = []
        for zone, (mean, error) in zones.items():
            error = np.hypot(error, forward[zone].sem() * mean / truth[zone]) / truth[zone]
            cells.append(f"{100 * (mean / truth[zone] - 1):+.1f} ± {100 * error:.1f}")
        yield route, *cells, *(extras if route == "backward" else ("", ""))


def sampling():
    def rows():
        for share, runs in {0.1: 120, 0.25: 60, 0.45: 40, 0.75: 40, 1: 40}.items():
            for row in drift(SCENARIOS["overdispersed"](0.5, share / 0.03), runs):
                yield f"{share:.0%}", *row

    print_table(["Caught each year", "Route", *ZONES, "Warned", "Spread"], rows())


def size():
    def rows():
        for cohort, runs in {30: 600, 100: 400, 300: 200, 1000: 100, 3000: 50}.items():
            for row in drift(SCENARIOS["overdispersed"](cohort / 3000, 0.2 / 0.03), runs):
                yield f"{cohort:,}", *row[:-1]

    print_table(["Cohort", "Route", *ZONES, "Warned"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", ck.CkmrWarning)
    tables = {table.__name__: table for table in (agreement, sampling, size)}
    for name in sys.argv[1:] or tables:
        tables[name]()
