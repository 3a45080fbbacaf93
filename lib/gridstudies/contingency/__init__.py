"""Ranking single branch outages by performance indices (sections 4.1 and 4.3 of the source)."""

from gridstudies.contingency.ranking import Ranking, outage_voltages, rank_outages

__all__ = ["Ranking", "outage_voltages", "rank_outages"]
