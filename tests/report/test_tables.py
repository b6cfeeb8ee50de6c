"""The tables against counts made one animal at a time, and against the scenario's own rates."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck

OF_A_POPULATION = [ck.tables.survival, ck.tables.offspring, ck.tables.lifetime_offspring]


@pytest.fixture(scope="module")
def mixed(scenario_of):
    """Movement, sex change, immigrants and a burn-in, each of which could mislead a summary."""

    def arrivals(pop, year):
        pop.add_immigrants(year, sex=["F", "M"], age=6, stock=1)

    extra = [ck.Move([[3, 1], [1, 3]]), ck.SexSwitch(0.05), arrivals, ck.Forget(years=5)]
    return ck.simulate(scenario_of(size=200, samples=5, stocks=[1, 1], extra=extra), seed=1)


def test_survival_follows_each_animal_born_after_the_burn_in(mixed):
    alive, deaths = Counter(), Counter()
    for animal in mixed.indiv.dropna(subset="mother").itertuples():
        end = 20 if pd.isna(animal.death_year) else animal.death_year
        for year in range(animal.birth_year, end + 1):
            alive[key := (year, animal.sex, year - animal.birth_year)] += 1
            deaths[key] += year == end and pd.notna(animal.death_year)
    table = ck.tables.survival(mixed)
    pooled = table.groupby(["year", "sex", "age"], observed=True)[["alive", "deaths"]].sum()
    assert pooled["alive"].to_dict() == alive
    assert pooled["deaths"].to_dict() == dict(deaths)
    assert table["year"].min() == 6
    assert set(table["birth_stock"]) == {1, 2}
    assert np.allclose(table["survival"], 1 - table["deaths"] / table["alive"])


def test_survival_at_an_age_is_that_entry_of_the_mort_step(no_pairs):
    pooled = ck.tables.survival(no_pairs.pop).groupby("age")[["alive", "deaths"]].sum()
    rates = np.array([1, 0.6, *[0.8] * 14, 0])
    errors = np.sqrt(rates * (1 - rates) / pooled["alive"])
    assert (abs(1 - pooled["deaths"] / pooled["alive"] - rates) <= 4 * errors).all()


def test_offspring_and_mates_of_each_parent(mixed):
    indiv, broods = mixed.indiv, defaultdict(list)
    born = dict(zip(indiv["id"], indiv["birth_year"], strict=True))
    for young in indiv.dropna(subset="mother").itertuples():
        broods[young.mother, "mother", young.birth_year].append(young.father)
        broods[young.father, "father", young.birth_year].append(young.mother)
    wanted = {
        (parent, role, year, year - born[parent], len(mates), len(set(mates)))
        for (parent, role, year), mates in broods.items()
    }
    rows = list(ck.tables.offspring(mixed).itertuples(index=False, name=None))
    assert sorted(rows) == sorted(wanted)
    some = ck.tables.offspring(mixed, years=[9, 12]).itertuples(index=False, name=None)
    assert set(some) == {row for row in wanted if row[2] in (9, 12)}


def test_lifetime_offspring_includes_those_that_had_none(mixed):
    indiv = mixed.indiv
    young = Counter([*indiv["mother"].dropna(), *indiv["father"].dropna()])
    dead = indiv.dropna(subset=["mother", "death_year"])
    table = ck.tables.lifetime_offspring(mixed)
    assert table["id"].tolist() == dead["id"].tolist()
    assert table["offspring"].tolist() == [young[animal] for animal in dead["id"]]
    assert table["age"].tolist() == (dead["death_year"] - dead["birth_year"]).tolist()
    assert table["offspring"].min() == 0


def test_pairs_by_birth_years(ordinary):
    wanted = Counter(
        (pair.kin, *sorted([pair.birth_year_1, pair.birth_year_2]))
        for pair in ordinary.pairs.to_frame().itertuples()
    )
    table = ck.tables.pairs_by_birth_years(ordinary.pairs)
    assert table.set_index(["kin", "born_older", "born_younger"])["pairs"].to_dict() == wanted


def test_what_a_file_does_not_say_stays_unknown():
    pop = ck.Population.from_arrays(
        np.array([-1, -1, 1, -1]),
        np.array([-1, -1, 0, 0]),
        ids=["ma", "pa", "a", "b"],
        columns={"birth_year": [None, -9, -3, -3]},
        captures={"row": [0, 2, 3]},
    )
    mother, father = ck.tables.offspring(pop).to_dict("records")
    assert list(mother.values()) == ["ma", "mother", -3, None, 2, None]
    assert list(father.values()) == ["pa", "father", -3, 6, 1, 1]
    table = ck.tables.pairs_by_birth_years(ck.find_kin(pop))
    assert table["pairs"][table["born_older"].isna() & table["born_younger"].isna()].sum() == 2
    assert table["pairs"].sum() == 3
    with pytest.raises(ck.UnsupportedError, match="no death has been recorded"):
        ck.tables.survival(pop)


@pytest.mark.parametrize("table", OF_A_POPULATION)
def test_a_partial_pedigree_is_refused(table, scenario_of):
    pruned = ck.simulate(scenario_of(extra=[ck.Prune(years=10)]), seed=1)
    backward = ck.simulate(scenario_of(size=50_000), seed=1, backend="backward")
    for pop in (pruned, backward):
        with pytest.raises(ck.UnsupportedError, match="keeps only some of its animals"):
            table(pop)
    with pytest.raises(ck.UnsupportedError, match="no birth year"):
        table(ck.Population.from_arrays(np.array([-1, 0]), np.array([-1, -1])))


@pytest.mark.parametrize("table", OF_A_POPULATION)
def test_no_births_give_an_empty_table(table, ordinary):
    founders = ck.simulate(ck.Scenario(founders=ck.Founders(9), steps=[], years=1), seed=1)
    assert table(founders).empty
    assert list(table(founders)) == list(table(ordinary.pop))
