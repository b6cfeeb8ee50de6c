"""Founders, deaths, moves, changes of sex and captures."""

import numpy as np
import pytest

import ckmrkit as ck
from support.broods import adults
from support.stats import assert_binomial, assert_distribution, assert_mean, assert_moments


def test_founders():
    pop = ck.Founders(20_000, male_fraction=0.3, stocks={"n": 1, "s": 3}).create(1, year=2000)
    living, weights = pop.living, np.array([0, *0.7 ** np.arange(1, 21)])
    assert_binomial((living.sex == "M").sum(), 20_000, 0.3)
    assert_binomial((living.stock == "s").sum(), 20_000, 0.75)
    assert_distribution(living.age, weights / weights.sum())
    assert (living.birth_year + living.age == 2000).all()


def test_founders_of_one_age_and_none():
    assert set(ck.Founders(9, ages=5).create(1).living.age) == {5}
    assert len(ck.Founders(0).create(1)) == 0


def test_mortality_by_sex_age_and_stock():
    pop = ck.Founders(80_000, stocks=[1, 1], ages=range(4)).create(1)
    table = {"F": [[0.1, 0.2], [0.3, 0.4]], "M": [[0, 1], [0.5, 0.05]]}
    ck.Mort(ck.Rate(table, by=("sex", "age", "stock")))(pop, 7)
    for (sex, age, stock), died in pop.indiv.groupby(["sex", "age", "stock"], observed=True):
        assert_binomial((died["death_year"] == 7).sum(), len(died), table[sex][age > 0][stock - 1])


def test_neighbours_die_independently():
    pop = adults(100_000)
    everybody = pop.living
    ck.Mort(0.5)(pop, 1)
    alive = everybody.alive
    for lag in (1, 2, 8, 16, 1024):
        assert_binomial((alive[lag:] == alive[:-lag]).sum(), len(alive) - lag, 0.5)


def test_max_age_kills_only_the_older_and_the_dead_keep_their_age():
    pop = ck.Founders(500, ages=range(10)).create(1)
    ck.Mort(max_age=6)(pop, 1)
    ck.Birthdays()(pop, 1)
    assert set(pop.living.age) == set(range(1, 8))
    assert set(pop.indiv.dropna(subset="death_year")["age"]) == {7, 8, 9}


def test_a_ceiling_in_all_and_by_stock():
    pop = ck.Founders(1000, stocks=[1, 1]).create(1)
    ck.Mort(ceiling=600)(pop, 1)
    assert len(pop.living) == 600
    roomy = len(pop.select(stock=2))
    ck.Mort(ceiling=ck.Rate([50, 5000], by="stock"))(pop, 1)
    assert (len(pop.select(stock=1)), len(pop.select(stock=2))) == (50, roomy)


def test_movement_by_sex_age_and_year():
    rows, stay = np.array([[2, 1, 1], [0, 0, 1], [1, 3, 0]]), np.eye(3)
    table = {1: {"F": [stay], "M": [stay]}, 2: {"F": [stay, rows], "M": [stay]}}
    move = ck.Move(ck.Rate(table, by=("year", "sex", "age", "stock", "to")))
    pop = ck.Founders(40_000, stocks=[1, 1, 1], ages=range(3)).create(1)
    everybody = pop.living
    start = everybody.stock
    move(pop, 1)
    assert (everybody.stock == start).all()
    move(pop, 2)
    mobile = (everybody.sex == "F") & (everybody.age > 0)
    assert (everybody.stock == start)[~mobile].all()
    for k, row in enumerate(rows, start=1):
        assert_distribution(everybody.stock[mobile & (start == k)] - 1, row / row.sum())
    assert (everybody["birth_stock"] == start).all()


def test_only_the_marked_move():
    pop = ck.Founders(100, stocks=[1, 0]).create(1)
    ck.Capture(10)(pop, 1)
    ck.Move(lambda pop, year: [[0, 1], [0, 1]], where=ck.Where(marked=True))(pop, 1)
    assert sorted(pop.select(stock=2).id) == sorted(pop.captures["id"])


def test_sexes_swap_once_and_only_among_the_living():
    pop = adults(30, 50)
    pop.kill(pop.select(sex="M")[:10], 1)
    ck.SexSwitch(1)(pop, 1)
    assert (len(pop.select(sex="F")), len(pop.select(sex="M"))) == (40, 30)
    assert set(pop.indiv.dropna(subset="death_year")["sex"]) == {"M"}


def test_sex_change_by_age():
    pop = ck.Founders(9000, male_fraction=1, ages=range(3)).create(1)
    ck.SexSwitch({"F": 0, "M": [0, 0.1, 0.6]})(pop, 1)
    for age, p in enumerate([0, 0.1, 0.6]):
        assert_binomial(len(pop.select(age=age, sex="F")), len(pop.select(age=age)), p)


def test_every_recapture_is_kept():
    pop = adults(5)
    for year in (1, 2, 3):
        ck.Capture(10)(pop, year)
        ck.Birthdays()(pop, year)
    assert pop.captures.groupby("id")["age"].agg(list).tolist() == [[1, 2, 3]] * 10


def test_a_shortfall_warns():
    pop = adults(2)
    with pytest.warns(ck.CkmrWarning, match="asked for 10 animals in year 1, but only 4"):
        ck.Capture(10, lethal=True)(pop, 1)
    assert len(pop.captures) == 4 and not len(pop.living) and len(pop.notes) == 1


def test_numbers_by_stock_and_year():
    pop = ck.Founders(500, stocks=[1, 1]).create(1)
    capture = ck.Capture(ck.Rate({1: [3, 0], 2: [5, 7]}, by=("year", "stock")))
    for year in (1, 2):
        capture(pop, year)
    assert pop.captures.groupby(["year", "stock"], observed=False).size().tolist() == [3, 0, 5, 7]


def test_selectivity_and_partial_lethality():
    pop = adults(200_000)
    ck.Capture(2000, selectivity={"F": 3, "M": 1}, lethal=0.4)(pop, 1)
    caught = pop.captures
    assert caught["id"].is_unique and len(caught) == 2000
    assert_binomial((caught["sex"] == "F").sum(), 2000, 0.75)
    assert_binomial(caught["lethal"].sum(), 2000, 0.4)
    assert len(pop.living) == 400_000 - caught["lethal"].sum()


def test_breeders_alone_are_sampled_and_die():
    pop = adults(5000)
    ck.Mate(ck.litters.Poisson(1), breeders=ck.Breeders(probability=0.3))(pop, 1)
    parents = set(pop.indiv[["father", "mother"]].stack().dropna())
    ck.Capture(probability=1, where=ck.Where(bred=True))(pop, 1)
    assert parents < set(pop.captures["id"])
    assert_binomial(len(pop.captures), 10_000, 0.3)
    ck.Mort(1, where=ck.Where(bred=True))(pop, 2)
    assert pop.indiv["death_year"].isna().all()
    ck.Mort(1, where=ck.Where(bred=True))(pop, 1)
    assert pop.indiv["death_year"].count() == len(pop.captures)


@pytest.mark.parametrize(
    ("law", "settled"),
    [(ck.rates.BevertonHolt, 2000 * (2 - 1)), (ck.rates.Ricker, 2000 * np.log(2))],
)
def test_density_dependence_settles_where_it_should(law, settled):
    # Annual animals: 4 young a female, so the stock doubles when it is small.
    mate = ck.Mate(ck.litters.Poisson(law(4, scale=2000)))
    scenario = ck.Scenario(
        founders=ck.Founders(100, ages=1),
        steps=[mate, ck.Mort(max_age=0), ck.Birthdays()],
        years=15,
    )
    assert_mean([len(ck.simulate(scenario, seed).living) for seed in range(40)], settled)


def test_each_stock_may_count_its_own_density():
    pop = ck.Founders({1: {"F": [1000], "M": [0]}, 2: {"F": [9000], "M": [0]}}).create(1)
    ck.Mort(survival=ck.rates.BevertonHolt(1, scale=ck.Rate([1000, 3000], by="stock")))(pop, 1)
    assert_binomial(len(pop.select(stock=1)), 1000, 0.5)
    assert_binomial(len(pop.select(stock=2)), 9000, 0.25)


def cohorts(size):
    pop, mate = adults(20), ck.Mate(ck.litters.Cohort(size, exact=True))
    for year in range(1, 601):
        mate(pop, year)
    return pop.indiv.query("birth_year > 0").groupby("birth_year").size()


def test_good_and_bad_years():
    sizes = cohorts(ck.rates.GoodAndBadYears(good=9, bad=2, probability=0.2))
    assert set(sizes) == {2, 9}
    assert_binomial((sizes == 2).sum(), 600, 0.2)
    assert_moments(cohorts(ck.rates.Lognormal(200, cv=0.4)), 200, 80**2)
