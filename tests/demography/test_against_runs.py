"""The expected census, captures and pairs against the means of forward runs."""

import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck
from support.odd_scenarios import NUMBERS_ONLY, WITH_FAMILIES
from support.stats import Z
from support.theory_scenarios import SCENARIOS

RUNS = 12
FAMILIES = WITH_FAMILIES | {name: make() for name, make in SCENARIOS.items()}


def runs(scenario):
    return [ck.simulate(scenario, seed=seed) for seed in range(RUNS)]


def assert_agree(expected, observed):
    """A row for each run. Rare classes have at least the standard error of a Poisson count."""
    expected, observed = np.asarray(expected), np.asarray(observed, float)
    error = np.sqrt(np.maximum(observed.var(axis=0, ddof=1), expected + 1 / RUNS) / RUNS)
    z = (observed.mean(axis=0) - expected) / error
    assert (np.abs(z) < Z).all(), (expected[np.abs(z) >= Z], z[np.abs(z) >= Z])


def last_year(census):
    """By stock, sex and age, with ages 6 and over together."""
    year, age, count = (census[name].to_numpy() for name in ("year", "age", "count"))
    counts = count[year == year.max()].reshape(-1, age.max() + 1)
    return np.column_stack([counts[:, :6], counts[:, 6:].sum(axis=1)]).ravel()


def first_captures(pop, years):
    captures = pop.captures
    first = np.unique(captures["id"].to_numpy(int), return_index=True)[1]
    return np.bincount(captures["year"].to_numpy(int)[first] - years[0], minlength=len(years))


@pytest.mark.parametrize("name", FAMILIES | NUMBERS_ONLY)
def test_numbers_and_pairs_match_forward_runs(name):
    scenario = (FAMILIES | NUMBERS_ONLY)[name]
    table, pops = ck.demography.life_table(scenario), runs(scenario)
    for census in ("census", "breeding_census") if name == "two seasons" else ("census",):
        expected, *observed = (last_year(getattr(source, census)) for source in (table, *pops))
        assert_agree(expected, observed)
    expected = sum(stage.first_captures.sum(axis=(1, 2, 3)) for stage in table.stages)
    assert_agree(expected, [first_captures(pop, table.years) for pop in pops])
    if name in FAMILIES:
        expected = ck.demography.expected_pairs(scenario)["expected"]
        assert expected.sum() > 100
        assert_agree(expected, [ck.count_kin(pop)["pairs"] for pop in pops])


def test_every_zone_to_three_generations():
    scenario = SCENARIOS["full_siblings"](scale=4, sampling=0.5)
    expected = ck.demography.expected_pairs(scenario, 3)
    counts = [ck.count_kin(pop, generations=3) for pop in runs(scenario)]
    pd.testing.assert_frame_equal(expected[["zone", "kin"]], counts[0][["zone", "kin"]])
    assert expected["expected"].min() > 10
    assert_agree(expected["expected"], [count["pairs"] for count in counts])


@pytest.mark.parametrize(
    ("name", "covariates"), [("moving", ["stock", "year", "age", "sex"]), ("visitors", ["stock"])]
)
def test_pairs_by_covariate(name, covariates):
    found = (
        ck.find_kin(pop).to_frame().assign(run=i) for i, pop in enumerate(runs(FAMILIES[name]))
    )
    pairs = pd.concat(found, ignore_index=True)
    for covariate in covariates:
        columns = ["kin", f"{covariate}_1", f"{covariate}_2"]
        one, two = (pairs[column].astype(object) for column in columns[1:])
        swap = np.where(pairs["zone"].isin(["Si", "FC"]), one > two, pairs["hits_1"] == 0)
        members = pairs["kin"].astype(object), one.mask(swap, two), two.mask(swap, one)
        observed = pairs.groupby([*members, "run"]).size().unstack(fill_value=0)
        expected = ck.demography.expected_pairs(FAMILIES[name], by=covariate)
        expected = expected.astype(dict.fromkeys(columns, object)).set_index(columns)["expected"]
        assert set(observed.index) <= set(expected.index)
        assert_agree(expected, observed.reindex(expected.index, fill_value=0).T)
