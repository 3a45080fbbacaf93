"""AC load flow by Newton-Raphson in polar form (section 4.2 of the Zbus ranking chapter)."""

from gridstudies.loadflow.result import LoadFlow
from gridstudies.loadflow.study import jacobian, load_flow, power_mismatch

__all__ = ["LoadFlow", "jacobian", "load_flow", "power_mismatch"]
