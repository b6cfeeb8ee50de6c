"""Each of spip's options against its closed form, on the native engine."""

import numpy as np
import pytest

import ckmrkit as ck
from support.broods import broods, same_father_among_littermates, young
from support.stats import assert_binomial, assert_distribution, assert_mean, assert_moments

pytestmark = pytest.mark.filterwarnings("ignore:Mate could not supply")

N = 6000  # of each sex, aged 1 in year 3, which is the first
BASE = {
    "max-age": 3,
    "number-of-years": 1,
    "survival-probs": [1, 1, 1],
    "fem-prob-repro": [1, 1, 1],
    "male-prob-repro": [1, 1, 1],
    "fem-asrf": [1, 1, 1],
    "male-asrp": [1, 1, 1],
    "initial-males": [N, 0, 0],
    "initial-females": [N, 0, 0],
    "cohort-size": f"const {2 * N}",
}
ALL_AGES = {"initial_males": [N, N, N], "initial_females": [N, N, N]}
BARREN = {"cohort_size": "const 0"}


def deme(**changes):
    return BASE | {name.replace("_", "-"): value for name, value in changes.items()}


def run(*demes, seed=1, **changes):
    return ck.simulate(ck.load_scenario(list(demes) or deme(**changes)), seed)


def by_age(pop, sex, chosen):
    """How many founders of that sex are among the chosen ids, by age in year 3."""
    indiv = pop.indiv.query("sex == @sex and birth_year < 3")
    return indiv["id"].isin(chosen).groupby(3 - indiv["birth_year"]).sum().tolist()


def assert_chances(counts, chances):
    for count, chance in zip(counts, chances, strict=True):
        assert_binomial(count, N, chance)


def dead(pop):
    return pop.indiv.dropna(subset="death_year")["id"]


def test_initial_numbers_years_and_max_age():
    pop = run(initial_males=[3, 2, 1], initial_females=[0, 0, 4], number_of_years=5, **BARREN)
    founders = pop.indiv.groupby(["sex", "birth_year"], observed=True).size().to_dict()
    assert founders == {("F", 0): 4, ("M", 0): 1, ("M", 1): 2, ("M", 2): 3}
    assert set(pop.census["year"]) == set(range(3, 8))
    assert set(pop.indiv["death_year"] - pop.indiv["birth_year"]) == {4}


def test_survival_probs():
    pop = run(survival_probs=[0.2, 0.5, 0.9], **ALL_AGES)
    for sex in "FM":
        assert_chances(by_age(pop, sex, dead(pop)), [0.8, 0.5, 0.1])


def test_survival_by_sex():
    by_sex = {"fem_surv_probs": [0.2, 0.5, 1], "male_surv_probs": [0.7, 0, 0.6]}
    pop = run(survival_probs=False, **by_sex, **ALL_AGES)
    assert_chances(by_age(pop, "F", dead(pop)), [0.8, 0.5, 0])
    assert_chances(by_age(pop, "M", dead(pop)), [0.3, 1, 0.4])


@pytest.mark.parametrize(("option", "parent"), [("fem_asrf", "mother"), ("male_asrp", "father")])
def test_relative_output_by_age(option, parent):
    pop = run(**{option: [0, 1, 3]}, **ALL_AGES)
    for sizes, mean in zip(np.split(broods(pop, parent).to_numpy(), 3), [1.5, 0.5, 0], strict=True):
        assert_moments(sizes, mean, mean)


@pytest.mark.parametrize(("word", "parent"), [("fem", "mother"), ("male", "father")])
def test_prob_repro(word, parent):
    # A breeder has Poisson(5), with probability 0.4.
    assert_moments(broods(run(**{f"{word}_prob_repro": [0.4, 1, 1]}), parent), 2, 2 + 25 * 0.24)


@pytest.mark.parametrize(
    ("options", "mean", "variance"),
    [
        ({"offsp_dsn": "pois"}, 2, 2),
        ({"offsp_dsn": "negbin", "random_cohort_size": True}, 2, 2),
        ({"fem_rep_disp_par": 0.25}, 2, 8),
        ({"fem_rep_disp_par": 0.01}, 2, 200),  # a gamma shape of 0.02, where spip itself fails
        ({"fem_rep_disp_par": 0.5, "fixed_cohort_size": True}, 2, 4),
        ({"offsp_dsn": "binary", "cohort_size": f"const {N // 4}"}, 0.25, 0.25 * 0.75),
        ({"offsp_dsn": "binary"}, 1, 0),
    ],
)
def test_brood_sizes(options, mean, variance):
    assert_moments(broods(run(**options)), mean, variance)


def test_random_and_fixed_cohorts():
    small = {"initial_females": [40, 0, 0], "initial_males": [5, 0, 0], "cohort_size": "const 50"}
    scenario = ck.load_scenario(deme(**small))
    assert_moments([len(ck.simulate(scenario, seed)) - 45 for seed in range(400)], 50, 50)
    pop = run(number_of_years=3, cohort_size="var 7 0 300", fixed_cohort_size=True)
    assert young(pop).groupby("birth_year").size().to_dict() == {3: 7, 5: 300}


def test_repro_inhib():
    options = {"offsp_dsn": "binary", "cohort_size": f"const {N // 2}", "sex_ratio": 1}
    pop = run(repro_inhib=1, number_of_years=2, **options)
    assert broods(pop).max() == 1
    assert_moments(broods(pop, year=4), 0.25, 0.25 * 0.75)


def test_sex_ratio():
    assert_moments(young(run(sex_ratio=0.3))["sex"] == "M", 0.3, 0.21)


def test_male_rep_disp_par():
    assert_moments(broods(run(male_rep_disp_par=0.4, fixed_cohort_size=True), "father"), 2, 5)


def test_male_sticky_rep_var_moves_with_the_male():
    options = deme(male_sticky_rep_var=2, number_of_years=2, sex_ratio=0, fixed_cohort_size=True)
    options |= {"male-prob-mig-out": "4 1-3 1"}
    pop = run(options, options)
    first, second = (broods(pop, "father", year) for year in (3, 4))
    assert_moments(second, 2, 2 + 4 / 2)
    assert_mean((first - 2) * (second - 2), 4 / 2)


@pytest.mark.parametrize(("fidelity", "shared"), [(-1, 0.1), (0, 1), (3, 0.25 + 0.75 * 0.1)])
def test_mate_fidelity(fidelity, shared):
    pop = run(mate_fidelity=fidelity, initial_males=[10, 0, 0])
    assert_moments(same_father_among_littermates(pop), shared, shared * (1 - shared))


def test_spawn_grp_size():
    pop = run(spawn_grp_size=5, initial_males=[N // 2, 0, 0])
    assert_mean(same_father_among_littermates(pop), 1 / 5)
    assert_moments(broods(pop), 1, 1 + 1)  # half of the females are in groups with no male


def test_spawn_grp_cnt():
    pop = run(spawn_grp_cnt=10 * N)
    p = 1 - np.exp(-0.1)
    assert_moments(broods(pop), 2 * p, 2 * p + 4 * p * (1 - p))


def test_sneaky_males_are_sampled_by_the_host_but_do_not_die_there():
    home = deme(male_prob_repro=[0.5, 0, 0])
    host = deme(
        sneaky_males=[0.5, 0.9],
        male_postrep_die=[1, 1, 1],
        gtyp_ppn_male_dur="3 0.4",
        cohort_size="const 500",
    )
    pop = run(home, host)
    assert_mean(pop.select(age=1, stock=1).father.stock == 0, 0.25 / 1.25)
    caught = pop.animals(pop.captures["id"])
    assert_binomial((caught.stock == 0).sum(), N, 0.25 * 0.4)
    assert set(pop.captures["stock"]) == {1} and (caught.alive == (caught.stock == 0)).all()


@pytest.mark.parametrize(("word", "sex"), [("fem", "F"), ("male", "M")])
def test_postrep_die(word, sex):
    options = {f"{word}_postrep_die": [0, 0.4, 1], f"{word}_prob_repro": [1, 1, 0.5]}
    pop = run(**options, **ALL_AGES)
    assert_chances(by_age(pop, sex, dead(pop)), [0, 0.4, 0.5])
    assert pop.animals(dead(pop)).to_frame()[
        ["sex", "death_cause"]
    ].drop_duplicates().values.tolist() == [[sex, "breeding"]]


@pytest.mark.parametrize(("word", "sex"), [("fem", "F"), ("male", "M")])
def test_migration(word, sex):
    source = deme(
        **{f"{word}_prob_mig_out": "all 1,3 0.4", f"{word}_prob_mig_in": "3 3 9 1 3"}, **ALL_AGES
    )
    empty = deme(initial_males=[0] * 3, initial_females=[0] * 3)
    pop = run(source | {"cohort-size": "const 0"}, empty, empty)
    for age, chances in {2: [0.6, 0.2, 0.2], 3: [1, 0, 0], 4: [0.6, 0.1, 0.3]}.items():
        assert_distribution(pop.select(sex=sex, age=age).stock, chances)
    assert set(pop.select(stock=[1, 2]).sex) == {sex}


@pytest.mark.parametrize(("when", "alive"), [("pre", 1), ("post", 0.5), ("dur", 0.5 * 0.6)])
@pytest.mark.parametrize(("word", "sex"), [("fem", "F"), ("male", "M")])
def test_sampling(word, sex, when, alive):
    chances = [0.3] * 3 if when == "dur" else [0.3, 0, 0.8]
    options = {f"gtyp_ppn_{word}_{when}": ["3", *(chances[:1] if when == "dur" else chances)]}
    options |= {
        f"{word}_prob_repro": [0.6] * 3,
        "survival_probs": [0.5] * 3,
        "lethal_sampling": 0.25,
    }
    pop = run(**options, **ALL_AGES)
    assert_chances(by_age(pop, sex, pop.captures["id"]), alive * np.array(chances))
    assert set(pop.captures["sex"]) == {sex}
    assert_binomial(pop.captures["lethal"].sum(), len(pop.captures), 0.25 * (when != "dur"))


def test_those_past_the_last_age_are_not_sampled():
    pop = run(number_of_years=4, gtyp_ppn_fem_pre="all 1 1 1", **BARREN)
    assert pop.captures.groupby("age").size().to_dict() == {1: N, 2: N, 3: N}


def test_gtyps_for_all_takes_the_cohort_of_the_year_before():
    pop = run(number_of_years=3, gtyps_for_all=4)
    assert set(pop.captures["id"]) == set(young(pop, 3)["id"])
    with pytest.warns(ck.CkmrWarning, match="moves the earlier -pre sampling"):
        pop = run(number_of_years=3, gtyp_ppn_fem_pre="5 0 0.5 0", gtyps_for_all=4)
    assert set(pop.captures["year"]) == {4}
    assert_binomial((pop.captures["age"] == 2).sum(), N, 0.5)


def test_discard_all():
    pop = run(
        number_of_years=8, discard_all=5, gtyp_ppn_fem_pre="all 1 1 1", cohort_size="const 50"
    )
    assert young(pop)["birth_year"].min() == 5 + 3 and pop.captures["year"].min() == 5
    assert pop.animals(pop.captures["id"]).birth_year.min() == 2  # kept, though spip drops them


def test_locus_file(tmp_path):
    (tmp_path / "loci").write_text("& counts will do & 2\n2 1 1\n3 5 3 2")
    pop = run(locus_file=tmp_path / "loci", gtyp_ppn_fem_pre="3 1 1 1")
    assert_distribution(pop.genotypes["locus_2_paternal"] - 1, [0.5, 0.3, 0.2])
    assert run(locus_file=tmp_path / "unused").genotypes is None


def test_options_that_do_nothing():
    extra = deme(alloc_extra=4, year_var_switch=True, num_pops=1, fem_prob_mig_out="all all 1")
    assert ck.load_scenario(extra) == ck.load_scenario(BASE)


def test_males_of_weight_zero_never_sire():
    assert young(run(male_asrp=[0, 1, 1], male_rep_disp_par=0.5, spawn_grp_size=2)).empty


def test_a_male_who_dies_from_breeding_at_home_visits_no_later_deme():
    pop = run(deme(male_postrep_die=[0.75] * 3), deme(sneaky_males=[1, 0], cohort_size="const 900"))
    assert_mean(pop.select(age=1, stock=1).father.stock == 0, 0.25 / 1.25)
