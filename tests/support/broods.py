"""Small populations, and what was born in them."""

import ckmrkit as ck


def adults(females, males=None, seed=1, **options):
    """One stock of animals aged 1."""
    counts = {"F": [0, females], "M": [0, females if males is None else males]}
    return ck.Founders(counts, **options).create(seed)


def young(pop, year=None):
    indiv = pop.indiv.dropna(subset="mother")
    return indiv if year is None else indiv[indiv["birth_year"] == year]


def broods(pop, parent="mother", year=None):
    """The number of young of each founder of that parent's sex, zeros included."""
    indiv = pop.indiv
    ids = indiv["id"][indiv["mother"].isna() & (indiv["sex"] == "FM"[parent == "father"])]
    return young(pop, year)[parent].value_counts().reindex(ids, fill_value=0).astype(int)


def same_father_among_littermates(pop):
    """For each litter of two or more, whether its first and last young share a father."""
    fathers = young(pop).groupby("mother")["father"]
    return (fathers.first() == fathers.last())[fathers.size() > 1].astype(float)
