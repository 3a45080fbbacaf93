"""Power-system studies on an immutable case: `read` one, then pass it to a study.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_HOMES = {
    "Case": "network",
    "read": "formats",
    "write": "formats",
    "bundled_cases": "formats",
    "load_flow": "loadflow",
    "rank_outages": "contingency",
    "assess_reliability": "reliability",
    "harmonic_flow": "harmonics",
    "fault_levels": "faults",
    "plan_splits": "splitting",
    "find_modes": "oscillation",
    "cluster": "parallel",
    "InputError": "errors",
    "StudyError": "errors",
    "ConvergenceError": "errors",
    "GridWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridstudies' has no attribute {name!r}")
    return getattr(import_module(f"gridstudies.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
