"""What can be asked of KinPairs."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ckmrkit as ck
from support.kin_twin import as_population, random_pedigree

PEDIGREE = {
    "loner": (None, None),
    "mum": (None, None),
    "dad": (None, None),
    "ann": ("dad", "mum"),
    "bob": (None, "mum"),
}


@pytest.fixture
def pop():
    return as_population(
        PEDIGREE,
        ["ann", "bob", "ann", "mum", "loner", "ann"],
        columns={
            "sex": ["M", "F", "M", "F", "M"],
            "birth_year": [None, 1, 2, 5, 6],
            "birth_stock": ["north", "north", "south", "north", "south"],
            "length": [1.0, 2.0, 3.0, 4.0, np.nan],
        },
        captures={
            "year": [9, 8, 6, 7, None, None],
            "sex": ["F", "M", "M", "F", "M", "F"],
            "stock": ["north", "north", "south", "north", "south", None],
        },
    )


@pytest.fixture
def many():
    pedigree = random_pedigree(np.random.default_rng(1), 600, window=300, unknown=0.3, selfing=0)
    return ck.find_kin(as_population(pedigree, [*range(0, 600, 3), *range(0, 600, 30)]), 1)


def test_covariates_are_those_at_the_earliest_capture(pop):
    frame = ck.find_kin(pop).to_frame()
    covariates = ["sex", "birth_year", "birth_stock", "year", "age", "stock", "length"]
    assert list(frame.columns) == [
        *["id_1", "id_2", "zone", "hits_1", "hits_2", "kin", "kinship", "line"],
        *(f"{name}_{member}" for name in covariates for member in (1, 2)),
    ]
    assert frame.filter(like="_1").loc[0].tolist() == ["mum", 1, "F", 1, "north", 7, 6, "north", 2]
    assert frame.filter(like="_2").loc[0].tolist() == ["ann", 0, "M", 5, "north", 6, 1, "south", 4]


def test_samples_include_the_unrelated(pop):
    samples = ck.find_kin(pop).samples
    assert samples["id"].tolist() == ["loner", "mum", "ann", "bob"]
    assert samples["year"].tolist() == [pd.NA, 7, 6, 8]


def test_a_trait_cannot_displace_a_column():
    pop = as_population(PEDIGREE, ["mum", "ann"], columns={"hits": [5, 6, 7, 8, 9]})
    (row,) = ck.find_kin(pop).to_frame().itertuples()
    assert (row.hits_1, row.trait_hits_1) == (1, 6)


def test_repr_and_attributes(pop):
    pairs = ck.find_kin(pop, 1)
    assert repr(pairs).splitlines() == [
        "3 related pairs among 4 samples, within 1 generation",
        "  2  parent-offspring",
        "  1  half-sibling",
    ]
    assert (len(pairs), pairs.generations) == (3, 1)
    assert pairs.population is pop


def test_counts_keep_their_zeros(pop):
    assert ck.find_kin(pop, 1).counts().to_numpy().tolist() == [
        ["PO", "parent-offspring", 2],
        ["Si", "full-sibling", 0],
        ["Si", "half-sibling", 1],
    ]


def test_three_captures_make_three_recaptures(pop):
    recaptures = ck.find_kin(pop).recaptures()
    assert recaptures["id"].tolist() == ["ann"] * 3
    assert recaptures["year_1"].tolist() == [6, 6, 9]
    assert recaptures["year_2"].tolist() == [9, pd.NA, pd.NA]
    assert recaptures.loc[0, ["stock_1", "stock_2", "age_2"]].tolist() == ["south", "north", 4]


def test_the_graph_carries_what_is_known_and_can_be_saved(pop, tmp_path):
    graph = ck.find_kin(pop).to_networkx()
    assert set(graph) == {"loner", "mum", "ann", "bob"}
    assert graph.edges["bob", "ann"]["line"] == "maternal"
    assert graph.nodes["ann"]["length"] == 4
    assert "length" not in graph.nodes["bob"]
    nx.write_graphml(graph, tmp_path / "kin.graphml")


def test_components_agree_with_networkx(many):
    components = many.components()
    groups = [frozenset(group) for _, group in components.groupby("component")["id"]]
    assert set(groups) == set(map(frozenset, nx.connected_components(many.to_networkx())))
    sizes = components.groupby("component")["size"].first()
    assert sizes.tolist() == sorted(map(len, groups), reverse=True)
    assert sizes.index[0] == sizes.iloc[-1] == 1


def test_downsampling_equals_a_search_of_the_captures_kept(many):
    fewer = many.downsample(120, seed=1)
    kept = fewer.samples["id"]
    captures = many.population.captures
    assert len(kept) == 120
    assert len(captures) == 220
    assert fewer.population.captures.equals(
        captures[captures["id"].isin(kept)].reset_index(drop=True)
    )
    again = ck.find_kin(fewer.population, 1)
    assert 0 < len(again) < len(many)
    for table in ("to_frame", "primary_ancestors", "recaptures"):
        pd.testing.assert_frame_equal(getattr(fewer, table)(), getattr(again, table)())


def test_downsampling_is_seeded_and_nested(many):
    def drawn(n, seed):
        return set(many.downsample(n, seed=seed).samples["id"])

    assert drawn(50, 1) < drawn(100, 1) != drawn(100, 2)
    with pytest.raises(ck.InputError, match="only 200 samples"):
        many.downsample(201, seed=1)


def test_pairs_survive_pickling(many):
    assert pickle.loads(pickle.dumps(many)).to_frame().equals(many.to_frame())


@pytest.mark.parametrize("samples", [[], ["ann"], ["ann", "loner"]])
def test_no_pairs_is_an_ordinary_result(samples):
    pop = as_population(PEDIGREE, samples)
    pairs, some = ck.find_kin(pop), ck.find_kin(as_population(PEDIGREE, ["ann", "mum", "ann"]))
    for table in ("to_frame", "primary_ancestors", "matrix_counts", "recaptures"):
        empty, filled = getattr(pairs, table)(), getattr(some, table)()
        assert empty.empty
        assert empty.dtypes.astype(str).equals(filled.dtypes.astype(str))
    assert repr(pairs).startswith("0 related pairs")
    assert ck.count_kin(pop)["pairs"].sum() == pairs.counts()["pairs"].sum() == 0
    assert len(pairs.components()) == len(pairs.to_networkx()) == len(samples)
    assert pairs.downsample(0, seed=1).samples.empty


def test_a_matrix_needs_real_animals_with_complete_ancestry():
    pairs = ck.find_kin(as_population(PEDIGREE, ["ann", "bob"], depth=2))
    assert pairs.match_matrix("ann", "bob").loc[3, 3]
    with pytest.raises(ck.InputError, match="no animal with the id 'cat'"):
        pairs.match_matrix("ann", "cat")
    with pytest.raises(ck.InputError, match="'dad' is not among the samples"):
        pairs.match_matrix("ann", "dad")


def test_pairs_stay_as_found_while_the_population_moves_on():
    pop = ck.simulate(ck.load_scenario("shark", adults=200, samples=20), seed=1)
    pop.set_trait(pop.living, "partner", pop.living[::-1])
    pairs, captures = ck.find_kin(pop), pop.captures
    frame, ancestors = ck.find_kin(pop).to_frame(), ck.find_kin(pop).primary_ancestors()
    one, other = frame.loc[0, ["id_1", "id_2"]]
    matrix = pairs.match_matrix(one, other)

    pop.capture(pop.living, 100)
    pop.set_trait(pop.living, "partner", pop.living)
    ck.Forget(years=100)(pop, 100)

    pd.testing.assert_frame_equal(pairs.to_frame(), frame)
    pd.testing.assert_frame_equal(pairs.primary_ancestors(), ancestors)
    pd.testing.assert_frame_equal(pairs.match_matrix(one, other), matrix)
    pd.testing.assert_frame_equal(pairs.population.captures, captures)
