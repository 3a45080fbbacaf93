"""The case, its schema and checks, and the per-unit network that the studies compute on."""

from gridstudies.network.case import Case
from gridstudies.network.model import Network

__all__ = ["Case", "Network"]
