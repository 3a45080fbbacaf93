"""Harmonic power flow by the coupled Newton method of Xia and Heydt, scans and filters."""

from gridstudies.harmonics.checks import missing_data
from gridstudies.harmonics.device import Device
from gridstudies.harmonics.filters import FilterDesign, size_filter
from gridstudies.harmonics.result import HarmonicFlow
from gridstudies.harmonics.scan import ImpedanceScan, impedance_scan
from gridstudies.harmonics.study import harmonic_flow

__all__ = [
    "Device",
    "FilterDesign",
    "HarmonicFlow",
    "ImpedanceScan",
    "harmonic_flow",
    "impedance_scan",
    "missing_data",
    "size_filter",
]
