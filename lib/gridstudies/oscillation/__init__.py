"""Electromechanical oscillations: modes, the pole search, time responses and stabilizer tuning."""

from gridstudies.oscillation.data import missing_data
from gridstudies.oscillation.modes import Modes, find_modes
from gridstudies.oscillation.search import PoleSearch, search_pole
from gridstudies.oscillation.simulation import Simulation, simulate
from gridstudies.oscillation.sweep import Sweep, sweep_modes
from gridstudies.oscillation.tuning import Tuning, tune_stabilizers

__all__ = [
    "Modes",
    "PoleSearch",
    "Simulation",
    "Sweep",
    "Tuning",
    "find_modes",
    "missing_data",
    "search_pole",
    "simulate",
    "sweep_modes",
    "tune_stabilizers",
]
