"""The real programs against the native engine."""

import functools

import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck
from support.backends import SLIM, SPIP, needs, quietly, replicates, two_stocks, z_scores

both = pytest.mark.parametrize("backend", [SPIP, SLIM])
YEARS = range(2001, 2009)
STOCKS = ('east & "west"\n--new-pop', "s\u00f8r */ stop();")

# With chances of 0 and 1 and exact cohorts, only the sexes and the parents are left to luck.
CLOCKWORK = {
    "move": ck.Move([[0, 1], [1, 0]], where=ck.Where(age=2), years=range(2002, 2009)),
    "pre": ck.Capture(probability=1, where=ck.Where(age=[3, 6]), lethal=False, years=[2003, 2008]),
    "mort": ck.Mort(0, max_age=5),
    "post": ck.Capture(probability=1, where=ck.Where(age=4, stock=STOCKS[1]), years=[2001, 2008]),
    "cull": ck.Capture(probability=1, where=ck.Where(age=3), lethal=True, years=[2001, 2004, 2008]),
    "mate": ck.Mate(ck.litters.Cohort(ck.Rate([40, 30], by="stock"), exact=True)),
    "forget": ck.Forget(years=2005),
    "birthdays": ck.Birthdays(),
}


def clockwork(order):
    founders = {stock: {"F": [0, 9, 8, 7, 6], "M": [0, 5, 4, 3, 2]} for stock in STOCKS}
    steps = [CLOCKWORK[name] for name in order.split()]
    return ck.Scenario(founders=ck.Founders(founders), steps=steps, years=YEARS, name=STOCKS[0])


def without_sex(pop):
    animals = pop.animals()
    indiv = pop.indiv.assign(**{name: animals[name] for name in ("birth_stock", "death_cause")})
    indiv["is_founder"] = indiv["father"].isna()
    tables = {
        "indiv": indiv.drop(columns=["id", "father", "mother", "sex"]),
        "captures": pop.captures.drop(columns=["id", "sex"]),
    }
    for name in ("census", "breeding_census"):
        counts = getattr(pop, name).groupby(["year", "stock", "age"], observed=True)["count"]
        tables[name] = counts.sum().reset_index()
    return {name: sorted(map(str, table.to_numpy().tolist())) for name, table in tables.items()}


ORDERS = [
    "birthdays move pre mort post mate",
    "mate move pre mort post birthdays",
    "move mort cull mate forget birthdays",
]
# Each of these takes another way through spip's fixed year. To SLiM they are like the others.
ROTATIONS = [
    "mate birthdays move pre mort post",
    "pre mort post mate move birthdays",
    "mort mate move cull birthdays",
    "post mate move pre mort birthdays",
    "mort birthdays post mate",
]


@pytest.mark.parametrize(
    ("backend", "order"),
    [pytest.param("slim", order, marks=needs("slim")) for order in ORDERS]
    + [pytest.param("spip", order, marks=needs("spip")) for order in ORDERS + ROTATIONS],
)
def test_years_ages_stocks_and_censuses_mean_the_same(backend, order):
    scenario = clockwork(order)
    pop, native = ck.simulate(scenario, 1, backend=backend), ck.simulate(scenario, 1)
    if not order.startswith("mate birthdays"):
        ck.testing.check_population(pop)
    assert pop.stocks == native.stocks
    assert without_sex(pop) == without_sex(native)
    for name in ("indiv", "captures", "census", "breeding_census"):
        pd.testing.assert_series_equal(getattr(pop, name).dtypes, getattr(native, name).dtypes)


@both
def test_conformance(backend):
    ck.testing.check_backend(backend, scenario=two_stocks(0.5, years=6))


@functools.cache
def native_pairs(scenario):
    return replicates(scenario, "native", 20)


@both
def test_two_stocks_give_the_native_pairs(backend):
    scenario = two_stocks(years=14)
    z = z_scores(native_pairs(scenario), replicates(scenario, backend, 4))
    assert z.abs().max() < 4.5, z


@both
@pytest.mark.parametrize("moves", [False, True])
def test_genotypes_follow_the_pedigree_and_the_stocks_frequencies(backend, moves):
    base = two_stocks(years=5)
    loci = {"north": [[0.5, 0.5, 0, 0]] * 4, "south": [[0, 0, 0.5, 0.5]] * 4}
    steps = [*base.steps[not moves : 2], ck.Capture(probability=1), *base.steps[3:]]
    pop = ck.simulate(
        base.replace(founders=base.founders.replace(loci=loci), steps=steps), 1, backend=backend
    )
    genotypes, sampled = pop.genotypes.set_index("id"), pop.animals(pop.genotypes["id"])
    assert set(genotypes.index) == set(pop.captures["id"])
    founders = sampled[~sampled.mother.known]
    assert len(founders) > 500
    assert (
        (founders["birth_stock"] == "south") == (genotypes.loc[founders.id] > 2).to_numpy().T
    ).all()
    young = sampled[sampled.mother.known]
    for side, parents in (("maternal", young.mother), ("paternal", young.father)):
        got = genotypes.loc[young.id].filter(like=side).to_numpy()
        had = genotypes.loc[parents.id].to_numpy().reshape(len(young), 4, 2)
        assert (had == got[..., None]).any(axis=2).all()


def one_season(mate, *after, stocks=("a",)):
    counts = {stock: {"F": [0, 500, 500], "M": [0, 400, 400]} for stock in stocks}
    return ck.Scenario(founders=ck.Founders(counts), steps=[mate, *after, ck.Birthdays()], years=2)


def families(pop):
    everybody, captures = pop.animals(), pop.captures
    young = everybody[everybody.mother.known]
    mother, father = young.mother.id, young.father.id
    found = {"young": len(young), "sons": (young.sex == "M").sum(), "captures": len(captures)}
    shared = {
        "mother": mother,
        "father": father,
        "parents": mother << 32 | father,
        "litter": mother << 32 | young.birth_year,
    }
    for name, keys in shared.items():
        sizes = np.unique(keys, return_counts=True)[1]
        found |= {f"{name} groups": len(sizes), f"{name} pairs": (sizes * (sizes - 1)).sum()}
    found["sires' births"] = young.father.birth_year.sum()
    found["visitors' young"] = (young.father.stock != young.stock).sum()
    found["captures in a"] = (captures["stock"] == "a").sum()
    found["recaptures"] = captures["id"].duplicated().sum()
    return found | {"alive": pop.census["count"].sum()}


@functools.cache
def native_families(scenario):
    return pd.DataFrame([families(quietly(scenario, seed, "native")) for seed in range(16)])


def assert_one_more_native_run(scenario, backend):
    native = native_families(scenario)
    gaps = pd.Series(families(quietly(scenario, 1, backend))) - native.mean()
    # One more draw is Student's t with 15 degrees of freedom: past 5.5 once in 16,000.
    assert (gaps.abs() <= 5.5 * native.std() * np.sqrt(1 + 1 / 16)).all(), gaps / native.std()


Cohort, litters, mating, rates = ck.litters.Cohort, ck.litters, ck.mating, ck.rates
BY_STOCK = ck.Rate([1500, 800], by="stock")
BRED = ck.Where(bred=True)


@both
@pytest.mark.parametrize(
    "scenario",
    [
        one_season(
            ck.Mate(Cohort(2000, dispersion=3), fathers=mating.OnePerLitter(), male_fraction=0.3)
        ),
        one_season(
            ck.Mate(Cohort(600, single=True), breeders=ck.Breeders(nursing=1), success=[0, 1, 0, 3])
        ),
        one_season(ck.Mate(Cohort(2000), success=mating.Success(lifelong_cv=1.5))),
        one_season(
            ck.Mate(Cohort(2000), fathers=mating.SpawningGroups(size=3, within=mating.Fidelity(2)))
        ),
        one_season(
            ck.Mate(
                Cohort(2000),
                breeders=ck.Breeders(probability=0.5),
                fathers=mating.SpawningGroups(count=300),
            ),
            ck.Capture(probability={"F": 0.2, "M": 0.6}, where=BRED),
            ck.Mort([0, 0.2, 0.7], where=BRED),
        ),
        one_season(
            ck.Mate(
                Cohort(BY_STOCK),
                breeders=ck.Breeders(probability=0.8, visitors=ck.Rate([0, 0.5], by="stock")),
            ),
            ck.Capture(probability=0.3, where=BRED),
            ck.Capture(probability=0.3, where=ck.Where(visited="a")),
            stocks="ab",
        ),
    ],
)
def test_breeding_that_both_programs_have(backend, scenario):
    assert_one_more_native_run(scenario, backend)


@needs("slim")
@pytest.mark.parametrize(
    "scenario",
    [
        one_season(
            ck.Mate(
                litters.Poisson([0, 1e-9, 2], zero_truncated=True, cap=3),
                fathers=mating.Exhaustion(),
            )
        ),
        one_season(ck.Mate(litters.NegativeBinomial(0.7, dispersion=3, zero_truncated=True))),
        one_season(ck.Mate(litters.Table([1, 0, 2]), fathers=mating.Exhaustion(per="young"))),
        one_season(
            ck.Mate(litters.Single(0.8), breeders=ck.Breeders(every=2, maturity={"F": 1, "M": 2}))
        ),
        one_season(ck.Mate(litters.Quota(rates.PerCapita(0.6), litter=litters.Poisson(2)))),
        one_season(
            ck.Mate(litters.Quota(BY_STOCK, litter=litters.Poisson(2), once=True)), stocks="ab"
        ),
        one_season(
            ck.Mate(
                litters.Poisson(rates.BevertonHolt(3, scale=BY_STOCK, counting=ck.Where(sex="F"))),
                success=mating.Success(dispersion=3),
            ),
            ck.Mort(
                survival=rates.Ricker([0.9, 1], scale=20_000),
                ceiling=ck.Rate([2000, 9000], by="stock"),
            ),
            ck.Capture(
                ck.Rate([300, 100], by="stock"), selectivity=[0, 1, 5], where=ck.Where(marked=False)
            ),
            stocks="ab",
        ),
        one_season(
            ck.Mate(
                litters.Poisson(
                    rates.GoodAndBadYears(
                        good=9, bad=ck.Rate({1: 1, 2: 0.5}, by="year"), probability=1
                    )
                )
            ),
            ck.Capture(rates.Lognormal(500, cv=0.01)),
        ),
    ],
)
def test_steps_that_only_slim_has(scenario):
    assert_one_more_native_run(scenario, "slim")


@both
def test_drawn_founders_and_extinction(backend):
    steps = [ck.Capture(probability=1, lethal=True, years=2), ck.Mate(Cohort(50)), ck.Birthdays()]
    founders = ck.Founders(2000, male_fraction=0.25, ages=[0, 3, 1])
    pop = quietly(ck.Scenario(founders=founders, steps=steps, years=5), 3, backend)
    first = pop.indiv[pop.indiv["mother"].isna()]
    assert len(first) == 2000
    assert abs((first["sex"] == "M").sum() - 500) < 4 * np.sqrt(2000 * 0.25 * 0.75)
    assert abs((first["birth_year"] == -1).sum() - 500) < 4 * np.sqrt(2000 * 0.25 * 0.75)
    assert pop.census.groupby("year")["count"].sum().tolist()[1:] == [0, 0, 0, 0]
