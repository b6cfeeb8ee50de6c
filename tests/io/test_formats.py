"""PLINK, ancestry vectors, tree sequences, and readers from plugins."""

import gzip

import msprime
import pandas as pd
import pytest
import tskit

import ckmrkit as ck
from support.files import DATA, parents, rows, saved

QUARTET = ["1 0 0 1 -9", "2 0 0 2 -9", "3 1 2 1 2", "4 1 2 0 1"]


def zones(pop, generations=2):
    frame = ck.find_kin(pop, generations).to_frame()
    return {
        (*sorted([(a, hits_a), (b, hits_b)]), zone)
        for a, b, hits_a, hits_b, zone in rows(frame, "id_1", "id_2", "hits_1", "hits_2", "zone")
    }


@pytest.mark.parametrize(
    ("name", "header"), [("a.fam", ""), ("A.FAM", ""), ("a.psam", "#FID\tIID\tPAT\tMAT\tSEX\tP\n")]
)
def test_plink_ids_hold_within_a_family(tmp_path, name, header):
    text = "".join(f"{family} {row}\n" for family in "AB" for row in QUARTET)
    path = saved(tmp_path, header + (text.replace(" ", "\t") if header else text), name)
    pop = ck.read(path)
    assert (parents(pop)["A:3"], parents(pop)["B:4"]) == (("A:1", "A:2"), ("B:1", "B:2"))
    assert rows(pop.indiv, "sex")[:4] == [("M",), ("F",), ("M",), (None,)]
    assert len(zones(pop)) == 2 * 5
    pop = ck.read(path, samples=pd.DataFrame({"FID": ["A", "B"], "IID": [3, 4]}))
    assert pop.captures["id"].tolist() == ["A:3", "B:4"]


def test_plink_keeps_distinct_ids_but_not_absent_parents_of_two_families(tmp_path):
    pop = ck.read(saved(tmp_path, "A a\tpa m1 1 0\nB  b pa m2 2 0\n", "x.fam"), samples=["a", "b"])
    assert (parents(pop)["a"], parents(pop)["b"]) == (("A:pa", "m1"), ("B:pa", "m2"))
    assert zones(pop) == set()


def test_plink_flags_a_parent_whose_row_is_in_another_family(tmp_path):
    with pytest.warns(ck.CkmrWarning, match="'a' is also a parent in another family"):
        pop = ck.read(saved(tmp_path, "A a 0 0 1 0\nB b a 0 2 0\n", "x.fam"))
    assert parents(pop)["b"] == ("B:a", None)


def test_plink_refuses_a_repeat_within_a_family(tmp_path):
    with pytest.raises(ck.InputError, match="lines 1 and 3 both have the id 'A 1'"):
        ck.read(saved(tmp_path, "A 1 0 0 1 0\nB 1 0 0 1 0\nA 1 0 0 2 0\n", "x.fam"))


def vectors(tmp_path, *lines):
    body = "".join(f"{line.split(',')[0]}\t{line}\n" for line in lines)
    return saved(tmp_path, "ID\tancestors\n" + body)


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_vectors_give_the_pairs_of_the_whole_pedigree(tmp_path, depth):
    known = parents(ck.read(DATA / "tiny.tsv"))
    samples, lines = list(known)[8:], []
    for name in samples:
        slots = [name]
        for slot in range(2**depth - 1):
            slots += known.get(slots[slot], (None, None))
        lines.append(",".join(slot or "-1" for slot in slots))
    pop = ck.read(vectors(tmp_path, *lines, lines[0]))
    assert pop.depth == depth
    expected = zones(ck.read(DATA / "tiny.tsv", samples=samples), depth)
    assert len(expected) > 50
    assert zones(pop, depth) == expected


def test_vectors_as_a_list_column_with_0_for_unknown():
    frame = pd.DataFrame({"ID": ["a", "b"], "ancestors": [["a", "0", "m"], ["b", "0", "n"]]})
    assert parents(ck.read(frame))["a"] == (None, "m")


def test_vectors_hold_the_kin_of_their_own_samples_only(tmp_path):
    with pytest.raises(ck.InputError, match="the kin of 'f' cannot be found"):
        ck.read(vectors(tmp_path, "a,f,m"), samples=["a", "f"])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a,f,m,x"], "line 2 lists 4 ancestors"),
        (["a,f,m", "b,f,m,1,2,3,4"], "lines 2 and 3 list 3 and 7"),
        (["a,f,m,p,q,r,s", "b,f,m,q,p,r,s"], "lines 2 and 3 give 'f' different fathers"),
        (["a,0,m,p,q,r,s", "b,NA,m,p,q,r,s"], "line 3: an unknown ancestor has the known father"),
        (["5,0,2", "6,0,3"], "whether 0 is one of them"),
        (["a,b,m", "b,a,m"], "own ancestor"),
    ],
)
def test_bad_vectors(tmp_path, lines, message):
    with pytest.raises(ck.InputError, match=message):
        ck.read(vectors(tmp_path, *lines))


def test_a_tree_sequence_equals_the_pedigree_that_slim_printed():
    names = ("id", "father", "mother", "sex", "stock")
    trees, printed = (ck.read(DATA / name).indiv for name in ("tiny.trees.gz", "tiny.tsv"))
    printed = printed.sort_values("id", key=pd.to_numeric, ignore_index=True)
    assert rows(trees, *names) == rows(printed, *names)
    born = trees["father"].notna()
    assert trees["birth_year"][born].tolist() == printed["birth_year"][born].tolist()


@pytest.fixture
def trees_file(tmp_path):
    return saved(tmp_path, gzip.decompress((DATA / "tiny.trees.gz").read_bytes()), "a.trees")


def test_a_tree_sequence_that_forgot_ancestors_says_so(trees_file):
    trees = tskit.load(trees_file)
    trees.simplify([node for node in trees.samples() if trees.node(node).time == 0]).dump(
        trees_file
    )
    with pytest.warns(ck.CkmrWarning, match="treeSeqRememberIndividuals"):
        ck.read(trees_file)


def test_other_and_truncated_tree_sequences_are_refused(trees_file):
    trees_file.write_bytes(trees_file.read_bytes()[:-500])
    with pytest.raises(ck.InputError, match="truncated"):
        ck.read(trees_file)
    msprime.sim_ancestry(2, random_seed=1).dump(trees_file)
    with pytest.raises(ck.InputError, match="not written by SLiM"):
        ck.read(trees_file)


def offer(name, recognises=lambda path, head: True, **more):
    def read(path, *, max_bytes):
        with ck.io.open_file(path, max_bytes=max_bytes) as stream:
            return ck.io.from_ids([stream.read().decode()], [name], [None])

    ck.register(
        "reader", name, ck.io.Reader(description="", recognises=recognises, read=read, **more)
    )


def test_a_plugin_reads_new_files_and_leaves_known_ones_alone(tmp_path):
    offer("greedy")
    new = saved(tmp_path, gzip.compress(b"calf"))
    assert parents(ck.read(new))["calf"] == ("greedy", None)
    assert ck.read(new, samples=["calf"]).captures["id"].tolist() == ["calf"]
    assert len(ck.read(DATA / "fishsim.csv")) == 4
    odd = saved(tmp_path, "a,b,c\nx,y,z\n", "odd.csv")
    assert len(ck.read(odd, columns={"id": "a", "father": "b", "mother": "c"})) == 3
    assert len(ck.read(DATA / "fishsim.csv", format="greedy")) == 2


def test_two_claims_need_a_choice(tmp_path):
    offer("one")
    offer("two", samples_everyone=False)
    path = saved(tmp_path, "calf")
    with pytest.raises(ck.InputError, match=r"'one' .* and 'two' .*format="):
        ck.read(path)
    assert ck.read(path, format="two").captures.empty
    with pytest.raises(ck.InputError, match="sheet does not apply to the format 'two'"):
        ck.read(path, format="two", sheet="x")


def test_a_broken_reader_is_reported_and_the_rest_work(tmp_path):
    offer("broken", recognises=lambda path, head: 1 / 0)
    offer("sound")
    with pytest.warns(ck.CkmrWarning, match=r"'broken'.* failed"):
        assert "sound" in parents(ck.read(saved(tmp_path, "calf")))


def test_missing_files_and_unknown_folders(tmp_path):
    with pytest.raises(ck.InputError, match=r"absent.csv: No such file"):
        ck.read(tmp_path / "absent.csv")
    with pytest.raises(ck.InputError, match="a folder that no reader knows"):
        ck.read(tmp_path)
