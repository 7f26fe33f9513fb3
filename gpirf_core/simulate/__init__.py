"""Simulated voltages. The truth stays here: nothing in the pipeline imports this package."""

from .scenario import Scenario, demo_scenario
from .sky import Sky
from .truth import Truth
from .voltages import simulate

__all__ = ["Scenario", "Sky", "Truth", "demo_scenario", "simulate"]
