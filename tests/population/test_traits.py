import numpy as np
import pytest

import ckmrkit as ck
from support.broods import adults, young
from support.stats import assert_binomial, assert_distribution, assert_mean


def test_haplotypes_follow_the_mother():
    pop = adults(2000, traits=[ck.Trait("mtdna", {"A": 3, "B": 1}, inherit="mother")])
    assert_binomial((pop.living["mtdna"] == "A").sum(), 4000, 0.75)
    for year in (1, 2):
        ck.Mate(ck.litters.Poisson(1))(pop, year)
        ck.Birthdays()(pop, year)
    born, by_id = young(pop), pop.indiv.set_index("id")["mtdna"]
    assert born["mtdna"].tolist() == by_id[born["mother"]].tolist()


def test_length_at_birth_in_selections_and_in_rates():
    length = ck.Trait(
        "length",
        lambda animals, rng: rng.uniform(0, 100, len(animals)),
        birth=lambda born, rng: (born.mother["length"] + born.father["length"]) / 20,
    )
    pop = adults(5000, traits=[length])
    ck.Mate(ck.litters.Single(), where=ck.Where(traits={"length": lambda x: x > 50}))(pop, 1)
    born = pop.select(age=0)
    assert born.mother["length"].min() > 50
    assert_mean(born["length"], 7.5)
    ck.Capture(probability=lambda pop, year: pop.living["length"] / 100)(pop, 1)
    caught = pop.select(marked=True, min_age=1)
    assert_mean(caught["length"], 200 / 3)


def test_a_new_trait_is_unknown_for_everybody_else():
    pop = adults(2)
    pop.set_trait(pop.living[:1], "tag", "red")
    pop.set_trait(pop.living[:2], "weight", [1, 2.5])
    pop.set_trait(pop.living[1:2], "tagged", True)
    assert pop.living["tag"].tolist() == ["red", None, None, None]
    assert pop.indiv["weight"].isna().tolist() == [False, False, True, True]
    assert pop.select(traits={"tagged": True}).id.tolist() == [2]
    with pytest.raises(ck.InputError, match="weight holds numbers"):
        pop.set_trait(pop.living, "weight", "heavy")


@pytest.fixture(scope="module")
def family():
    pop = adults(1500, loci=[[0.1, 0.2, 0.7], [1] * 200])
    ck.Mate(ck.litters.Table([0, 0, 1]), fathers=ck.mating.Exhaustion())(pop, 1)
    ck.Capture(probability=1)(pop, 1)
    return young(pop), pop.genotypes.set_index("id"), pop


def test_founders_draw_from_the_frequencies(family):
    founders = family[1].loc[:3000]
    alleles = founders[["locus_1_maternal", "locus_1_paternal"]].to_numpy().ravel()
    assert_distribution(alleles - 1, [0.1, 0.2, 0.7])


def test_inheritance_is_mendelian(family):
    born, genotypes, pop = family
    for parent, side in {"mother": "maternal", "father": "paternal"}.items():
        got = genotypes.loc[born["id"], f"locus_2_{side}"].to_numpy()
        had = genotypes.loc[born[parent], ["locus_2_maternal", "locus_2_paternal"]].to_numpy()
        assert (had == got[:, None]).any(axis=1).all()
        assert_binomial((got[::2] == got[1::2]).sum(), 1500, 0.5 + 0.5 / 200)
    assert pop.genotypes.set_index("id").equals(genotypes)


def test_frequencies_by_stock_of_birth():
    pop = ck.Founders(40, stocks=[1, 1], loci={1: [[1, 0]], 2: [[0, 1]]}).create(1)
    home = pop.living.stock
    pop.move(pop.living, 1)
    pop.capture(pop.living, 1)
    assert np.array_equal(pop.genotypes["locus_1_paternal"], home)


def test_a_range_takes_fractions_and_a_mistyped_label_warns():
    pop = adults(2, traits=[ck.Trait("colour", "red")])
    pop.set_trait(pop.living, "length", [49.9, 50, 99.5, 100])
    assert pop.select(traits={"length": range(50, 100)}).id.tolist() == [2, 3]
    with pytest.warns(ck.CkmrWarning, match="Did you mean 'red'"):
        pop.select(traits={"colour": "redd"})
