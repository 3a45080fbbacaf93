"""How far an operating point is from voltage collapse: Q-V modes, and the line index PQVSI."""

from gridstudies.voltage_stability.lines import LineIndices, pqvsi
from gridstudies.voltage_stability.modal import VoltageModes, qv_modes

__all__ = ["LineIndices", "VoltageModes", "pqvsi", "qv_modes"]
