import warnings
from types import SimpleNamespace

import pytest

import ckmrkit as ck

ODD_NAMES = ("$x^$", "<script>alert(1)</script>", "_a", "a\x07b", "\\$&")


def small(*, size=600, samples=40, stocks=(1,), name="", extra=()):
    return ck.Scenario(
        founders=ck.Founders(size, stocks=stocks),
        steps=[
            ck.Mort(survival=[1, 0.6, 0.8], max_age=15),
            ck.Capture(samples, years=range(17, 21)),
            ck.Mate(ck.litters.Poisson(1.1), breeders=ck.Breeders(maturity=3)),
            *extra,
            ck.Birthdays(),
        ],
        years=20,
        name=name,
    )


def finished(scenario):
    pop = ck.simulate(scenario, seed=1)
    pairs = ck.find_kin(pop)
    with warnings.catch_warnings(action="ignore", category=ck.CkmrWarning):
        fit = ck.estimate.KnifeEdge(3).fit(pop, pairs)
    truth = fit.model.true_abundance(pop)
    return SimpleNamespace(scenario=scenario, pop=pop, pairs=pairs, fit=fit, truth=truth)


@pytest.fixture(scope="session")
def scenario_of():
    return small


@pytest.fixture(scope="session")
def ordinary():
    return finished(small(name="reef fish"))


@pytest.fixture(scope="session")
def no_pairs():
    run = finished(small(size=20_000, samples=1))
    assert len(run.pairs) == 0
    return run


@pytest.fixture(scope="session")
def twenty_stocks():
    stocks = dict.fromkeys([*ODD_NAMES, *(f"Reef {n}" for n in range(15))], 1)
    return finished(small(size=6000, samples=60, stocks=stocks, name=ODD_NAMES[1]))


def _study(**options):
    with warnings.catch_warnings(action="ignore", category=ck.CkmrWarning):
        return ck.study.run(small, seed=1, workers=1, **options)


@pytest.fixture(scope="session")
def study():
    return _study(replicates=8, estimator=ck.estimate.KnifeEdge(3, reference_year=16))


@pytest.fixture(scope="session")
def grid_study():
    grid = {"samples": [1, 40], "name": list(ODD_NAMES[:2])}
    return _study(replicates=3, grid=grid, estimator=ck.estimate.KnifeEdge(3, reference_year=16))
