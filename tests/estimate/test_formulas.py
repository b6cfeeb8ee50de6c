import itertools
import math

import numpy as np
import pytest

import ckmrkit as ck
from ckmrkit.estimate import Covariates, half_sibling_probability, parent_offspring_probability

YEARS, AGES = 9, 5
N, FEC, Z = np.random.default_rng(1).uniform(0.1, 0.9, (3, YEARS, AGES)) * [[[5000]], [[1]], [[1]]]


def share(year, age, plus_group):
    if age < 0 or (age >= AGES and not plus_group):
        return 0
    return FEC[year, min(age, AGES - 1)] / (N[year] @ FEC[year])


def surviving(year, age, span):
    return math.exp(-sum(Z[year + k, min(age + k, AGES - 1)] for k in range(span)))


@pytest.mark.parametrize("plus_group", [True, False])
def test_both_formulas_equal_their_sums_written_out(plus_group):
    cases = list(itertools.product(range(YEARS), range(AGES), range(YEARS)))
    live = [2 * share(y, a + y - t, plus_group) * surviving(t, a, y - t) for t, a, y in cases]
    t, a, y = np.transpose(cases)
    options = {"plus_group": plus_group}
    assert parent_offspring_probability(t, a, y, N, FEC, Z=Z, **options) == pytest.approx(live)
    assert parent_offspring_probability(t, a, y, N, FEC, **options) == pytest.approx(
        live * (y <= t)
    )

    cohorts = list(itertools.combinations(range(YEARS), 2))
    siblings = [
        4
        * sum(
            N[i, a] * share(i, a, True) * surviving(i, a, j - i) * share(j, a + j - i, plus_group)
            for a in range(AGES)
        )
        for i, j in cohorts
    ]
    found = half_sibling_probability(*np.transpose(cohorts), N, FEC, Z, **options)
    assert found == pytest.approx(siblings)


def test_age_structured_reduces_to_the_formulas():
    fecundity, survival = np.array([0, 0, 1, 3, 4]), np.array([0.3, 0.6, 0.7, 0.85, 0.75])
    growth, adults = 0.03, 4000
    # Stable ages by brute force, with the plus group written out.
    ages = np.arange(400)
    reaching = np.cumprod(np.r_[1, survival[np.minimum(ages[:-1], 4)]]) * np.exp(-growth * ages)
    stable = np.r_[0, 0, reaching[2:4], reaching[4:].sum()]
    numbers = np.outer(adults * np.exp(growth * np.arange(YEARS)), stable / stable.sum())
    fec, rates = np.tile(fecundity, (YEARS, 1)), np.tile(-np.log(survival), (YEARS, 1))

    model = ck.estimate.AgeStructured(
        fecundity, survival, growth, order=("breeding", "sampling", "deaths"), reference_year=0
    )
    values = {name: each._guess for name, each in model.parameters().items()} | {
        "abundance": adults
    }
    t, a = (axis.reshape(-1, 1) for axis in np.indices((YEARS, AGES)))
    y = np.arange(YEARS)[None, :]
    parent = Covariates(born=t - a, year=t, lethal=np.zeros(t.shape, bool))
    found = model.probability("parent-offspring", parent, Covariates(born=y), values)
    assert found == pytest.approx(parent_offspring_probability(t, a, y, numbers, fec, Z=rates))

    older, younger = Covariates(born=y.T), Covariates(born=y)
    lines = ("maternal-sibling", "paternal-sibling")
    both = sum(model.probability(line, older, younger, values) for line in lines)
    i, j = np.triu_indices(YEARS, 1)
    assert both[i, j] == pytest.approx(half_sibling_probability(i, j, numbers, fec, rates))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: half_sibling_probability(3, 3, N, FEC, Z), "earlier than yj"),
        (lambda: half_sibling_probability(1, YEARS, N, FEC, Z), "yj holds 9.* 0 to 8"),
        (lambda: half_sibling_probability(1, 2, N, FEC, Z.T), "Z has shape"),
        (lambda: parent_offspring_probability(-1, 2, 0, N, FEC), "t holds -1"),
        (lambda: parent_offspring_probability(1, 2.5, 0, N, FEC), "a holds 2.5"),
        (lambda: parent_offspring_probability(1, 2, 0, N[0], FEC), "N must be a matrix"),
        (lambda: parent_offspring_probability(1, 2, 0, N, FEC * np.nan), "fec holds"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ck.InputError, match=message):
        call()
