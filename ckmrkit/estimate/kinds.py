"""The kinds of kin that models use, and the codes under which they arrive."""

from collections.abc import Collection

from ckmrkit.kin.zones import ZONES, kin_name

PARENT = "parent-offspring"
MOTHER = "mother-offspring"
FATHER = "father-offspring"
SIBLING = "sibling"
MATERNAL = "maternal-sibling"
PATERNAL = "paternal-sibling"
GRANDPARENT = "grandparent"
KIN = (PARENT, MOTHER, FATHER, SIBLING, MATERNAL, PATERNAL, GRANDPARENT)

# What a pair can be besides: siblings by both lines, by an unknown one, or of no use here.
FULL = "full-sibling"
HALF = "half-sibling"
OTHER = "other"

_CODES = {
    PARENT: f"po pop mop fop {MOTHER} {FATHER}",
    HALF: "hs hsp",
    MATERNAL: "mhs mhsp maternal-half-sibling",
    PATERNAL: "phs phsp paternal-half-sibling",
    FULL: "fs fsp",
    GRANDPARENT: "gp grandparent-grandchild",
    OTHER: "u up unrelated a fc htp ftp hcp fcp",
}
_WORDS = {kin_name(zone.near, zone.far, full=full) for zone in ZONES for full in (False, True)}
CODES = dict.fromkeys(_WORDS, OTHER)
CODES |= {code: kind for kind, codes in _CODES.items() for code in (kind, *codes.split())}


def lines_of(kin: Collection[str]) -> tuple[str, ...]:
    """The sibling lines that a model's `kin` takes in."""
    return tuple(line for line in (MATERNAL, PATERNAL) if line in kin or SIBLING in kin)


def parents_of(kin: Collection[str]) -> tuple[str, ...]:
    """The parents that a model's `kin` takes in."""
    return tuple(parent for parent in (MOTHER, FATHER) if parent in kin or PARENT in kin)
