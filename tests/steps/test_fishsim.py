"""Three scenarios from fishSim's vignette, against 30 runs of fishSim 0.0.0.9000 itself."""

import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck

# Mean and standard deviation between runs, after 25 years and a final sample of 200.
FISHSIM = {
    "simple": {
        "living": (967.033, 117.542),
        "males": (490.5, 56.784),
        "stock_1": (967.033, 117.542),
        "marked": (0, 0),
        "births": (8722.4, 649.166),
        "mother_age": (5.603, 0.092),
        "father_age": (5.628, 0.116),
        "parent_offspring": (37.433, 7.001),
        "half_siblings": (47.633, 8.181),
        "full_siblings": (5.767, 2.501),
    },
    "bells_and_whistles": {
        "living": (729.567, 170.862),
        "males": (366.533, 80.801),
        "stock_1": (205.1, 48.387),
        "stock_3": (308.167, 73.059),
        "marked": (0, 0),
        "births": (10087.067, 1321.555),
        "mother_age": (5.678, 0.1),
        "father_age": (7.603, 0.2),
        "parent_offspring": (47.233, 11.297),
        "half_siblings": (94.867, 25.152),
        "full_siblings": (11.767, 5.45),
    },
    "marked_double_mortality": {
        "living": (1482.333, 210.621),
        "males": (741.933, 100.592),
        "stock_1": (1482.333, 210.621),
        "marked": (6.533, 1.634),
        "births": (8205.933, 871.168),
        "mother_age": (5.148, 0.097),
        "father_age": (5.175, 0.108),
        "parent_offspring": (25.733, 6.108),
        "half_siblings": (38.167, 9.094),
        "full_siblings": (5.633, 2.266),
    },
}


def scenario(name):
    if name == "bells_and_whistles":
        return ck.load_scenario("stocks", size=700, years=25)
    simple = ck.load_scenario("simple", years=25)
    mate, mort, _, birthdays = simple.steps
    if name == "simple":
        return simple.replace(steps=[mate, mort, birthdays])
    unmarked = ck.Mort([0.305, 0.2], where=ck.Where(marked=False))
    marked = ck.Mort([0.61, 0.4], where=ck.Where(marked=True))
    steps = [mate, ck.Capture(5), unmarked, marked, birthdays]
    return simple.replace(founders=ck.Founders(600), steps=steps)


def summarise(pop):
    living, everybody = pop.living, pop.animals()
    born = everybody[everybody.mother.known]
    sample = living[pop.rng("final sample").choice(len(living), 200, replace=False)]
    father, mother = (
        p.id.to_numpy(float, na_value=np.nan) if not p.known.all() else p.id
        for p in (sample.father, sample.mother)
    )
    shared = sum(a[:, None] == b for a in (father, mother) for b in (father, mother))
    return {
        "living": len(living),
        "males": (living.sex == "M").sum(),
        "stock_1": (living.stock == 1).sum(),
        "stock_3": (living.stock == 3).sum(),
        "marked": len(pop.select(marked=True)),
        "births": len(born),
        "mother_age": (born.birth_year - born.mother.birth_year).mean(),
        "father_age": (born.birth_year - born.father.birth_year).mean(),
        "parent_offspring": np.isin([father, mother], sample.id).sum(),
        "half_siblings": (np.triu(shared, 1) == 1).sum(),
        "full_siblings": (np.triu(shared, 1) == 2).sum(),
    }


@pytest.mark.parametrize("name", FISHSIM)
def test_means_are_within_four_standard_errors(name):
    ours = pd.DataFrame(summarise(ck.simulate(scenario(name), seed)) for seed in range(60))
    for statistic, (mean, sd) in FISHSIM[name].items():
        error = np.sqrt(sd**2 / 30 + ours[statistic].var() / 60)
        assert abs(ours[statistic].mean() - mean) <= 4 * error, statistic
