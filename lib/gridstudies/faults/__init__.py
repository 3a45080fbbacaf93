"""Balanced three-phase faults in the subtransient period: Isc = |V prefault| / |Zkk|."""

from gridstudies.faults.fault import Fault, fault_at
from gridstudies.faults.levels import FaultLevels, fault_levels
from gridstudies.faults.model import missing_data
from gridstudies.faults.sections import join_sections

__all__ = ["Fault", "FaultLevels", "fault_at", "fault_levels", "join_sections", "missing_data"]
