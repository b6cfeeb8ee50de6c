"""Statistical assertions, with tolerances from standard errors."""

import numpy as np
from scipy import stats

Z = 4.5


def assert_mean(values, expected):
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= Z * error + 1e-9, (values.mean(), expected, error)


def assert_moments(values, mean, variance):
    assert_mean(values, mean)
    assert_mean((np.asarray(values, dtype=float) - mean) ** 2, variance)


def assert_binomial(successes, trials, p):
    error = np.sqrt(trials * p * (1 - p))
    assert abs(successes - trials * p) <= Z * error, (successes, trials * p, error)


def assert_distribution(values, pmf):
    """A chi-squared test of whole numbers from 0 against their probabilities."""
    expected = np.asarray(pmf) * len(values)
    observed = np.bincount(values, minlength=len(expected))
    assert len(observed) == len(expected) and not observed[expected == 0].any()
    common = expected >= 10
    observed, expected = (np.append(x[common], x[~common].sum()) for x in (observed, expected))
    chi2 = ((observed - expected)[expected > 0] ** 2 / expected[expected > 0]).sum()
    assert stats.chi2.sf(chi2, common.sum()) > 1e-5, (observed, expected)
