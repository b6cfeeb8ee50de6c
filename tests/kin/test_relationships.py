"""Textbook relationships, with answers that come from the paper and not from code."""

import pytest

import ckmrkit as ck
from support.kin_twin import as_population


def family(text):
    """Read "x=f+m" as: x has father f and mother m. A question mark is an unknown parent."""
    pedigree = {}
    for birth in text.split():
        child, parents = birth.split("=")
        parents = tuple(None if name == "?" else name for name in parents.split("+"))
        pedigree |= {name: pedigree.get(name, (None, None)) for name in parents if name}
        pedigree[child] = parents
    return dict(sorted(pedigree.items()))


def x_and_y(text, generations=3):
    return ck.find_kin(as_population(family(text), ["x", "y"]), generations)


def test_zones_follow_table_1():
    table_1 = "Se PO Si GP A GGP FC GA GGGP FCr1 GGA SC FCr2 SCr1 TC"
    assert [zone.code for zone in ck.kin.ZONES if zone.far <= 4] == table_1.split()
    assert len({zone.code for zone in ck.kin.ZONES}) == 28


@pytest.mark.parametrize(
    ("m1", "m2", "full", "name"),
    [
        (0, 0, False, "self"),
        (1, 0, True, "parent-offspring"),
        (0, 4, False, "great-great-grandparent"),
        (3, 1, True, "full-great-avuncular"),
        (3, 5, False, "half-second-cousin-twice-removed"),
        (6, 2, False, "half-first-cousin-four-times-removed"),
        (6, 6, True, "full-fifth-cousin"),
    ],
)
def test_names(m1, m2, full, name):
    assert ck.kin.kin_name(m1, m2, full=full) == name


@pytest.mark.parametrize(
    ("text", "zone", "hits", "kin", "kinship", "line"),
    [
        ("y=f+x", "PO", (1, 0), "parent-offspring", 1 / 4, "mother"),
        ("x=y+?", "PO", (0, 1), "parent-offspring", 1 / 4, "father"),
        ("x=f+m y=f+x", "PO", (1, 0), "parent-offspring", 3 / 8, "mother"),
        ("y=x+x", "PO", (2, 0), "parent-offspring", 1 / 2, "multiple"),
        ("x=f+m y=f+m", "Si", (2, 2), "full-sibling", 1 / 4, "both"),
        ("x=f+m y=m+f", "Si", (2, 2), "full-sibling", 1 / 4, "both"),
        ("x=f+m y=g+m", "Si", (1, 1), "half-sibling", 1 / 8, "maternal"),
        ("x=f+? y=f+?", "Si", (1, 1), "half-sibling", 1 / 8, "paternal"),
        ("x=f+s y=s+m", "Si", (1, 1), "half-sibling", 1 / 8, "mother / father"),
        ("x=s+s y=f+s", "Si", (2, 2), "half-sibling", 1 / 4, "maternal"),
        ("x=s+m y=s+s", "Si", (2, 2), "half-sibling", 1 / 4, "paternal"),
        ("m=a+b n=a+b x=f+m y=f+n", "Si", (1, 1), "half-sibling", 3 / 16, "paternal"),
        ("m=g+x y=f+m", "GP", (1, 0), "grandparent", 1 / 8, "mother's mother"),
        ("f=g+y x=f+m", "GP", (0, 1), "grandparent", 1 / 8, "father's mother"),
        ("f=x+a m=x+b y=f+m", "GP", (2, 0), "grandparent", 1 / 4, "multiple"),
        ("x=a+b m=a+c y=f+m", "A", (1, 0), "half-avuncular", 1 / 16, "father / mother's father"),
        ("x=a+b f=a+b y=f+m", "A", (2, 0), "full-avuncular", 1 / 8, "parents / father's parents"),
        ("x=a+b f=a+c m=d+b y=f+m", "A", (2, 0), "half-avuncular", 1 / 8, "multiple"),
        ("m=a+c n=b+d x=b+m y=a+n", "A", (1, 1), "half-avuncular", 1 / 8, "multiple"),
        (
            "m=a+b n=a+b x=f+m y=n+g",
            *("FC", (2, 2), "full-first-cousin", 1 / 16, "mother's parents / father's parents"),
        ),
        (
            "m=a+b n=c+b x=f+m y=g+n",
            *("FC", (1, 1), "half-first-cousin", 1 / 32, "mother's mother / mother's mother"),
        ),
        (
            "f=a+? g=a+? m=?+b n=?+b x=f+m y=g+n",
            *("FC", (2, 2), "half-first-cousin", 1 / 16, "multiple"),
        ),
        (
            "f=a+b g=a+b m=c+d n=c+d x=f+m y=g+n",
            *("FC", (4, 4), "full-first-cousin", 1 / 8, "multiple"),
        ),
    ],
)
def test_relationship(text, zone, hits, kin, kinship, line):
    (row,) = x_and_y(text).to_frame().itertuples()
    assert (row.id_1, row.id_2, row.zone, (row.hits_1, row.hits_2)) == ("x", "y", zone, hits)
    assert (row.kin, row.kinship, row.line) == (kin, kinship, line)


@pytest.mark.parametrize("text", ["x=?+? y=?+?", "x=a+b y=c+d", "x=a+? y=b+?"])
def test_unknown_parents_match_nobody(text):
    pairs = x_and_y(text)
    assert len(pairs) == 0
    assert not pairs.match_matrix("x", "y").any(axis=None)


@pytest.mark.parametrize(("generations", "inbreeding"), [(1, 0), (2, 0), (3, 1 / 4), (6, 1 / 4)])
def test_an_inbred_ancestor_counts_once_its_loop_is_within_reach(generations, inbreeding):
    pairs = x_and_y("c=a+b d=a+b m=c+d x=f+m y=g+m", generations)
    assert pairs.to_frame()["kinship"].tolist() == [(1 + inbreeding) / 8]


def test_generation_table_of_full_siblings():
    table = x_and_y("f=a+b m=c+d x=f+m y=f+m", 2).generation_table("x", "y")
    assert list(table.index) == list(table.columns) == ["self", "parents", "grandparents"]
    assert table.to_numpy().tolist() == [[0, 0, 0], [0, 2, 0], [0, 0, 4]]


def test_generation_table_counts_paths_whichever_member_is_first():
    pairs = x_and_y("x=g+? f=x+a m=x+b y=f+m z=?+n n=x+c", 2)
    assert pairs.generation_table("x", "y").loc["self", "grandparents"] == 2
    assert pairs.generation_table("y", "x").equals(pairs.generation_table("x", "y"))
    assert pairs.generation_table("y", "z").loc["grandparents", "grandparents"] == 2
    assert pairs.generation_table("z", "y").loc["grandparents", "grandparents"] == 2
