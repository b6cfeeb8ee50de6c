"""The C finder against its plain Python twin, on pedigrees with every irregularity."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ckmrkit as ck
from ckmrkit.kin.zones import zone_code
from support import kin_twin


def random_case(seed, size, n_samples, window, unknown, selfing):
    rng = np.random.default_rng(seed)
    pedigree = kin_twin.random_pedigree(rng, size, window=window, unknown=unknown, selfing=selfing)
    return pedigree, sorted(rng.permutation(size)[:n_samples].tolist())


def as_row(pair):
    zone, kin = zone_code(*pair["levels"]), ck.kin.kin_name(*pair["levels"], full=pair["full"])
    names = ("id_1", "id_2", "hits_1", "hits_2", "kinship", "line")
    return {name: pair[name] for name in names} | {"zone": zone, "kin": kin}


def check_against_twin(pedigree, samples, generations, threads):
    expected = kin_twin.find_kin(pedigree, samples, generations)
    pop = kin_twin.as_population(pedigree, samples[::-1])
    pairs = ck.find_kin(pop, generations, threads=threads)

    assert pairs.to_frame().loc[:, :"line"].to_dict("records") == [as_row(p) for p in expected]
    assert list(pairs.primary_ancestors().itertuples(index=False)) == [
        (pair["id_1"], pair["id_2"], *cell) for pair in expected for cell in pair["primary"]
    ]
    counts = ck.count_kin(pop, generations, threads=threads)
    pd.testing.assert_frame_equal(counts, pairs.counts())
    assert +Counter({(zone, kin): n for zone, kin, n in counts.itertuples(index=False)}) == Counter(
        (row["zone"], row["kin"]) for row in map(as_row, expected)
    )
    return pairs, expected


@pytest.mark.parametrize("threads", [1, 2])
@given(
    seed=st.integers(0, 2**32),
    size=st.integers(1, 60),
    window=st.sampled_from([1, 2, 4, 10, 30]),
    unknown=st.sampled_from([0, 0.1, 0.4]),
    selfing=st.sampled_from([0, 0.2]),
    generations=st.integers(1, 4),
)
def test_small_tangled_pedigrees(threads, seed, size, window, unknown, selfing, generations):
    case = random_case(seed, size, 12, window, unknown, selfing)
    check_against_twin(*case, generations, threads)


@pytest.mark.parametrize("generations", [5, 6])
def test_deep_inbred_pedigrees(generations):
    check_against_twin(*random_case(generations, 60, 12, 8, 0.05, 0.1), generations, threads=2)


def test_every_zone_to_six_generations():
    """Two unbranched lines of descent from one ancestor hold every zone."""
    pedigree = {0: (None, None)}
    for animal in range(1, 13):
        pedigree[animal] = (None, max(animal - 2, 0))
    pairs, _ = check_against_twin(pedigree, list(pedigree), 6, threads=1)
    assert set(pairs.to_frame()["zone"]) == {zone.code for zone in ck.kin.ZONES} - {"Se"}


def test_kinship_is_the_whole_coefficient_when_the_search_reaches_the_founders():
    rng = np.random.default_rng(1)
    born = np.arange(35)
    father, mother = np.where(born < 5, -1, born // 5 * 5 - 1 - rng.integers(5, size=(2, 35)))
    matrix = np.zeros((36, 36))  # the tabular method; the last row is the unknown parent
    for i in born:
        matrix[i, :i] = matrix[:i, i] = (matrix[father[i], :i] + matrix[mother[i], :i]) / 2
        matrix[i, i] = (1 + matrix[father[i], mother[i]]) / 2

    pop = ck.Population.from_arrays(father, mother, ids=born, captures={"row": born})
    frame = ck.find_kin(pop, 6).to_frame()
    found = np.zeros((35, 35))
    found[frame["id_1"], frame["id_2"]] = frame["kinship"]
    assert (father == mother)[5:].any()
    np.testing.assert_array_equal(found, np.triu(matrix[:35, :35], 1))


def test_match_matrices_and_their_tally():
    pairs, expected = check_against_twin(*random_case(3, 150, 50, 40, 0.1, 0.05), 2, threads=1)

    def either_way(cells):
        return frozenset([frozenset(cells), frozenset((c, r) for r, c in cells)])

    tally = {}
    for row in pairs.matrix_counts().itertuples():
        cells = {tuple(map(int, cell.split(":"))) for cell in row.matches.split()}
        matrix = pairs.match_matrix(row.id_1, row.id_2)
        assert {(r, c) for r in matrix.index for c in matrix if matrix.loc[r, c]} == cells
        assert either_way(cells) not in tally
        tally[either_way(cells)] = row.pairs
    assert tally == Counter(either_way(pair["matches"]) for pair in expected)


def test_a_large_job_is_the_same_on_any_number_of_threads():
    """Large enough for several calls into C, and for both ways of sorting relatives."""
    rng = np.random.default_rng(2)
    parents = np.where(np.arange(15_000) < 5000, -1, rng.integers(5000, size=(2, 15_000)))
    parents[1, -1500:] = 0
    pop = ck.Population.from_arrays(*parents, captures={"row": np.arange(5000, 15_000)})

    links = pd.DataFrame(
        {"id": np.tile(np.arange(5001, 15_001), 2), "p": parents[:, 5000:].ravel()}
    )
    shared = links.merge(links, on="p", suffixes=("_1", "_2")).query("id_1 < id_2")
    shared = shared[["id_1", "id_2"]].drop_duplicates().sort_values(["id_1", "id_2"])

    pairs = ck.find_kin(pop, 1, threads=1)
    frame = pairs.to_frame().loc[:, :"line"]
    np.testing.assert_array_equal(frame[["id_1", "id_2"]], shared)
    assert len(pairs.primary_ancestors()) == frame["hits_1"].sum()
    for threads in (2, 5):
        assert ck.find_kin(pop, 1, threads=threads).to_frame().loc[:, :"line"].equals(frame)
        assert ck.count_kin(pop, 1, threads=threads).equals(pairs.counts())


def test_samples_scattered_through_a_long_table():
    """Rows that differ only in their high bits must not be taken for one ancestor."""
    pedigree, samples = random_case(4, 80, 30, 15, 0.1, 0.05)
    rows = np.array([animal // 20 * 65_536 + animal % 20 * 255 for animal in pedigree] + [-1])
    father, mother = np.full((2, rows.max() + 1), -1)
    for animal, parents in pedigree.items():
        father[rows[animal]], mother[rows[animal]] = rows[[-1 if p is None else p for p in parents]]
    pop = ck.Population.from_arrays(father, mother, captures={"row": rows[samples]})
    scattered = ck.find_kin(pop, 3).to_frame().loc[:, "zone":"line"]
    packed, _ = check_against_twin(pedigree, samples, 3, threads=1)
    pd.testing.assert_frame_equal(scattered, packed.to_frame().loc[:, "zone":"line"])
