"""Compare the real spip and SLiM with the native engine, by the means of many runs.

Usage: python tests/benchmarks/validate_backends.py [RUNS [FIRST_SEED]]. The native engine gets
four times as many runs. It exits with 1 if any difference passes 4 standard errors.
"""

import sys
from pathlib import Path

from measure import print_table

import ckmrkit as ck

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.backends import replicates, two_stocks, z_scores

SCENARIOS = {
    "benchmark, size 1,000": ck.load_scenario("benchmark", size=1000),
    "two stocks": two_stocks(scale=3),
}


def compare(name, scenario, n, seed):
    native = replicates(scenario, "native", 4 * n, seed)
    runs = {backend: replicates(scenario, backend, n, seed) for backend in ("spip", "slim")}
    scores = {backend: z_scores(native, runs[backend]) for backend in runs}

    def cell(frame, row):
        values = frame.reindex(columns=[row], fill_value=0)[row]
        digits = 1 if values.mean() > 10 else 3
        return f"{values.mean():,.{digits}f} ± {values.sem():.{digits}f}"

    rows = [
        [row, cell(native, row)]
        + [text for b in runs for text in (cell(runs[b], row), f"{scores[b][row]:+.1f}")]
        for row in sorted(native, key=lambda row: "pairs" not in row)
    ]
    print_table([name, "native", "spip", "z", "SLiM", "z"], rows)
    return max(z.abs().max() for z in scores.values())


if __name__ == "__main__":
    n = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 1
    largest = max(compare(name, scenario, n, seed) for name, scenario in SCENARIOS.items())
    print(f"Largest |z|: {largest:.1f}")
    sys.exit(int(largest > 4))
