import itertools

import numpy as np
import pytest

import ckmrkit as ck
from ckmrkit import litters, mating, registry

STEPS = [
    ck.Mate(litters.NegativeBinomial(1, dispersion=2), success=mating.Success(lifelong_cv=1)),
    ck.Mate(litters.Cohort(90, exact=True), breeders=ck.Breeders(every=2, nursing=1, visitors=0.2)),
    ck.Mate(litters.Cohort(ck.Rate([9, 9, 9], by="stock")), success=mating.Success(dispersion=2)),
    ck.Mate(litters.Quota(90, litter=litters.Poisson(2)), fathers=mating.PairBonds()),
    ck.Mort(0.1, max_age=8, ceiling=200),
    ck.Move(np.ones((3, 3))),
    ck.SexSwitch(0.1),
    ck.Capture(10, lethal=0.5, selectivity=[1, 2]),
    ck.Birthdays(),
    ck.Prune(),
    ck.Forget(years=2),
]
SYSTEMS = [
    mating.Random(),
    mating.OnePerLitter(),
    mating.Fidelity(1),
    mating.Exhaustion(),
    mating.PairBonds(divorce=0.2),
    mating.SpawningGroups(size=3),
]


@pytest.mark.parametrize("step", STEPS, ids=repr)
def test_built_in_steps(step):
    ck.testing.check_step(step)


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
def test_built_in_mating_systems(system):
    ck.testing.check_mating_system(system)


def test_native_backend():
    ck.testing.check_backend("native")


def test_no_built_in_is_left_out():
    for kind, checked in {"step": STEPS, "mating system": SYSTEMS}.items():
        own = {offer.load() for offer in registry.offers(kind) if offer.owner == "ckmrkit"}
        assert own == set(map(type, checked))


def test_faulty_plugins_fail():
    def capture_in_advance(pop, year):
        pop.capture(pop.living, year + 1)

    calls = itertools.count()
    with pytest.raises(AssertionError, match="same seed"):
        ck.testing.check_step(lambda pop, year: pop.kill(pop.living[next(calls)], year))
    with pytest.raises(AssertionError, match="nobody was alive"):
        ck.testing.check_step(lambda pop, year: pop.living.age.max())
    with pytest.raises(AssertionError, match="captured after it died"):
        ck.testing.check_step(capture_in_advance)
    with pytest.raises(AssertionError, match="another stock"):
        ck.testing.check_mating_system(lambda s: s.males[:1].repeat(s.litters.sum()))
    with pytest.raises(AssertionError, match="not male"):
        ck.testing.check_mating_system(lambda season: season.mothers.repeat(season.litters))

    def careless(scenario, seed):
        return ck.simulate(scenario.replace(steps=scenario.steps[:4]), seed)

    with pytest.raises(AssertionError, match="ignored a step"):
        ck.testing.check_backend(careless)
