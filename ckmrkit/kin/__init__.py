"""Find and classify every related pair among a population's samples."""

from ckmrkit.kin.finder import count_kin, find_kin
from ckmrkit.kin.pairs import KinPairs
from ckmrkit.kin.zones import ZONES, kin_name

__all__ = ["ZONES", "KinPairs", "count_kin", "find_kin", "kin_name"]
