"""Answers without a run: the life table, growth, kinship matrices and expected pairs."""

from ckmrkit.demography.table import LifeTable, Stage, life_table

__all__ = ["LifeTable", "Stage", "life_table"]
