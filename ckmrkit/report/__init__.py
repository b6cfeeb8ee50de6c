"""Plots, the tables behind them, and the HTML report."""

from ckmrkit.report import plot, tables
from ckmrkit.report.page import write_report

__all__ = ["plot", "tables", "write_report"]
