"""Find and classify every related pair among a population's samples."""

from ckmrkit.kin.finder import count_kin as count_kin
from ckmrkit.kin.finder import find_kin as find_kin
from ckmrkit.kin.pairs import KinPairs as KinPairs
from ckmrkit.kin.zones import ZONES, kin_name

__all__ = ["ZONES", "kin_name"]
