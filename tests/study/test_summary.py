import math

import numpy as np
import pandas as pd
import pytest

from ckmrkit.study import summary
from ckmrkit.study.summary import MEASURES, summary_row


def summarise(**columns):
    usual = dict.fromkeys(("error", "problems")) | {"n_samples": 1, "n_pairs": 1, "se": 10.0}
    return summary_row(pd.DataFrame(usual | columns), (), intervals=True)


def test_a_case_worked_by_hand():
    nan = math.nan
    row = summarise(
        truth=[100, 200, 100, 100, 100, 0, nan],
        estimate=[90, 220, 130, nan, nan, 5, nan],
        lower=[80, 190, 110, 20, nan, 1, nan],
        upper=[100, 250, 150, math.inf, nan, 9, nan],
        problems=[None, None, "bound", "no pairs", "no maximum", "no adults", None],
        error=[None] * 6 + ["broke"],
    )
    counts = [row[name] for name in ("failed", "no_estimate", "estimated", "with_problems")]
    assert (row["replicates"], counts) == (7, [1, 3, 3, 4])
    expected = [0.1, 0.1, 0.2 / 1.1, math.sqrt(0.11 / 3), 3 / 6]
    assert [row[name] for name in MEASURES] == pytest.approx(expected)
    assert row["bias_mcse"] == pytest.approx(0.2 / math.sqrt(3))
    assert row["reported_cv"] == pytest.approx(10 / 130)


@pytest.mark.parametrize(
    "measure",
    [
        summary._mean,
        summary._median,
        summary._cv,
        lambda ratios: summary._root_mean_square(ratios - 1),
        lambda ratios: summary._share(ratios < 1.5),
    ],
)
def test_monte_carlo_errors_match_the_spread_over_many_studies(measure):
    studies = np.random.default_rng(1).lognormal(0.05, 0.25, (500, 400))
    values, errors = np.transpose([measure(ratios) for ratios in studies])
    claimed = math.sqrt(np.mean(errors**2))
    assert claimed / values.std() == pytest.approx(1, abs=4 / math.sqrt(2 * len(studies)))
