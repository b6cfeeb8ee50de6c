"""Scenarios, and running them."""

from ckmrkit.simulation.loading import load_scenario
from ckmrkit.simulation.loop import simulate
from ckmrkit.simulation.scenario import Scenario

__all__ = ["Scenario", "load_scenario", "simulate"]
