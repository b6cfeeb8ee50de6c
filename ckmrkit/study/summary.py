"""How well the replicates of one grid point did, with Monte Carlo standard errors."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ckmrkit.estimate.arrays import Floats

COUNTS = ("replicates", "failed", "no_estimate", "estimated", "with_problems")
MEANS = ("n_samples", "n_pairs", "truth", "estimate")
MEASURES = ("bias", "median_bias", "cv", "rmse", "coverage")
COLUMNS = (
    *COUNTS,
    *MEANS,
    *(f"{name}{end}" for name in MEASURES for end in ("", "_mcse")),
    "reported_cv",
)

Measure = tuple[float, float]
UNKNOWN: Measure = (math.nan, math.nan)


def summary_row(rows: pd.DataFrame, further: Iterable[str], intervals: bool) -> dict[str, float]:
    """Summarise one grid point, with the means of the `further` columns."""
    ran = rows[rows["error"].isna()]
    used = ran[np.isfinite(ran["estimate"]) & np.isfinite(ran["truth"]) & (ran["truth"] > 0)]
    errors = _floats(used["estimate"] / used["truth"] - 1)
    known = ran[ran["truth"].notna()]
    covered = (known["lower"] <= known["truth"]) & (known["truth"] <= known["upper"])
    row: dict[str, float] = {
        "replicates": len(rows),
        "failed": len(rows) - len(ran),
        "no_estimate": len(ran) - len(used),
        "estimated": len(used),
        "with_problems": int(ran["problems"].notna().sum()),
        **{name: _mean(_floats(ran[name]))[0] for name in MEANS},
    }
    measures = {
        "bias": _mean(errors),
        "median_bias": _median(errors),
        "cv": _cv(errors + 1),
        "rmse": _root_mean_square(errors),
        "coverage": _share(_floats(covered)) if intervals else UNKNOWN,
    }
    for name, (value, error) in measures.items():
        row |= {name: value, f"{name}_mcse": error}
    row["reported_cv"] = _median(_floats(used["se"] / used["estimate"]))[0]
    for name in further:
        row[f"{name}_mean"], row[f"{name}_mcse"] = _mean(_floats(ran[name]))
    return row


def _floats(column: "pd.Series[float] | pd.Series[bool]") -> Floats:
    values: Floats = np.asarray(column.astype(float), dtype=np.float64)
    return values[np.isfinite(values)]


def _mean(values: Floats) -> Measure:
    if len(values) < 2:
        return (values[0], math.nan) if len(values) else UNKNOWN
    return values.mean(), values.std(ddof=1) / math.sqrt(len(values))


def _share(hits: Floats) -> Measure:
    share = _mean(hits)[0]
    return share, math.sqrt(share * (1 - share) / len(hits)) if len(hits) > 1 else math.nan


def _median(values: Floats) -> Measure:
    """Its error comes from the order statistics two binomial deviations to either side."""
    if len(values) < 2:
        return _mean(values)
    reach = min(1 / math.sqrt(len(values)), 0.5)
    low, middle, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    return middle, (high - low) / (2 * reach) * 0.5 / math.sqrt(len(values))


def _root_mean_square(values: Floats) -> Measure:
    square, error = _mean(values**2)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else error


def _cv(values: Floats) -> Measure:
    """Its error is by the delta method, which does not take the skewed estimates as normal."""
    if len(values) < 2 or values.mean() <= 0:
        return UNKNOWN
    mean, deviation = values.mean(), values.std(ddof=1)
    if deviation == 0:
        return 0.0, 0.0
    influence = ((values - mean) / deviation) ** 2 / 2 - values / mean
    # Two values lie equally far from their mean, and so say nothing of the error.
    error = _mean(influence)[1] if len(values) > 2 else math.nan
    return deviation / mean, deviation / mean * error
