"""Replicates of simulate, find kin and estimate, over a grid, on local cores or a cluster."""

from ckmrkit.study.folder import read
from ckmrkit.study.result import Study
from ckmrkit.study.runner import run

__all__ = ["Study", "read", "run"]
