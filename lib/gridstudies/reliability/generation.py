"""Generation-only indices, from the capacity outage probability table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.arrays import Floats, Ints
from gridstudies.network import Case, Network
from gridstudies.reliability.loads import curves_per_year, load_curve
from gridstudies.reliability.system import TOLERANCE_MW, System, missing_unit_data, refuse
from gridstudies.result import Result

MOST_STEPS = 2_000_000
NEGLIGIBLE = 1e-30  # the table ends where the probabilities fall below this


class OutageTable:
    """The probability of each amount of capacity being out, built by adding one unit at a time."""

    def __init__(self, system: System) -> None:
        units = system.units
        ratings, counts = system.rating_mw[units], system.size[units]
        self.installed_mw = float(ratings @ counts + system.fixed_supply_mw.sum())
        self.step_mw = _step_mw(ratings, counts)
        p, net = np.ones(1), np.zeros(1)  # net: the probability times (sum of mu - sum of lambda)
        for group in np.repeat(np.arange(len(counts)), counts):
            q, gap = (
                system.unavailability[group],
                np.zeros(int(ratings[group] / self.step_mw + 1e-6)),
            )
            up = (1 - q) * (net - system.failure_rate[group] * p)
            down = q * (net + system.repair_rate[group] * p)
            # P(x out) = P'(x) R + P'(x - C) Q
            p = np.concatenate([(1 - q) * p, gap]) + np.concatenate([gap, q * p])
            net = np.concatenate([up, gap]) + np.concatenate([gap, down])
            end = len(p) - np.argmax(p[::-1] > NEGLIGIBLE)
            p, net = p[:end], net[:end]
        self.outage_mw = np.flatnonzero(p) * self.step_mw
        self.probability, self._net = p[p > 0], net[p > 0]

    def lolp(self, load_mw: Floats) -> Floats:
        """The probability that capacity is below each load."""
        return np.minimum(self._over_losses(self.probability, load_mw), 1)

    def shortfall_mw(self, load_mw: Floats) -> Floats:
        """The expected power not supplied at each load."""
        outage_mw = self._over_losses(self.probability * self.outage_mw, load_mw)
        return outage_mw - (self.installed_mw - load_mw) * self.lolp(load_mw)

    def frequency(self, load_mw: Floats) -> Floats:
        """How often a year capacity falls below each load. Moves between two states that are
        both short cancel in the sum."""
        return np.maximum(self._over_losses(self._net, load_mw), 0)

    def _over_losses(self, values: Floats, load_mw: Floats) -> Floats:
        first = np.searchsorted(self.outage_mw, self.installed_mw - load_mw + TOLERANCE_MW)
        return np.append(values[::-1].cumsum()[::-1], 0)[first]


def _step_mw(ratings_mw: Floats, counts: Ints) -> float:
    """The largest power of ten that divides every rating, or else the finest affordable step."""
    finest = float(ratings_mw @ counts) / MOST_STEPS
    for step in 10.0 ** np.arange(1, -7, -1):
        steps = ratings_mw / step
        if step >= finest and np.allclose(steps, steps.round(), rtol=0, atol=1e-6):
            return float(step)
    return finest


@dataclass(frozen=True, repr=False, eq=False)
class GenerationAdequacy(Result):
    """The indices of the generating system alone.

    `lolp` and `frequency_per_yr` are at the case's load. `lole_hours`, `lole_days` and `eens_mwh`
    are for a year of its load curve; `lole_days` counts daily peaks, and is NaN if the curve does
    not give days.
    """

    lolp: float
    frequency_per_yr: float
    lole_hours: float
    lole_days: float
    eens_mwh: float
    _table: OutageTable

    @cached_property
    def outages(self) -> pd.DataFrame:
        """The capacity outage probability table: exactly this much out, and at least this much."""
        table = self._table
        columns = {
            "available_mw": table.installed_mw - table.outage_mw,
            "probability": table.probability,
            "cumulative": table.probability[::-1].cumsum()[::-1],
        }
        return pd.DataFrame(columns, index=pd.Index(table.outage_mw, name="outage_mw"))

    def summary(self) -> str:
        days = "" if np.isnan(self.lole_days) else f" and {self.lole_days:.6g} days"
        return (
            f"Generation alone, {self._table.installed_mw:.6g} MW installed.\n"
            f"At peak load: LOLP {self.lolp:.6g}, {self.frequency_per_yr:.4g} failures a year.\n"
            f"In a year: LOLE {self.lole_hours:.6g} hours{days}, EENS {self.eens_mwh:.6g} MWh."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"outages": self.outages}

    def scalars(self) -> dict[str, Any]:
        names = ("lolp", "frequency_per_yr", "lole_hours", "lole_days", "eens_mwh")
        return {name: getattr(self, name) for name in names}

    def to_text(self, rows: int | None = None) -> str:
        return super().to_text(rows or 20)


def generation_adequacy(case: Case) -> GenerationAdequacy:
    """Loss-of-load indices with all units and loads on one bus, by convolution.

    Load is lost when capacity is strictly below it. The year follows the case's `load_curve`;
    without one the load stays at its peak.
    """
    refuse(missing_unit_data(case, Network.of(case)))
    system, curve = System.of(case), load_curve(case)
    table, peak_mw = OutageTable(system), system.load_mw.sum(keepdims=True)
    load_mw, day = curve.fraction * peak_mw, case.columns("load_curve")["day"]
    lole_days = np.nan
    if len(day) and day.all():
        daily_peak_mw = pd.Series(load_mw).groupby(day).max().to_numpy()
        lole_days = table.lolp(daily_peak_mw).sum() * curves_per_year(case)
    return GenerationAdequacy(
        lolp=float(table.lolp(peak_mw)[0]),
        frequency_per_yr=float(table.frequency(peak_mw)[0]),
        lole_hours=float(table.lolp(load_mw) @ curve.hours),
        lole_days=float(lole_days),
        eens_mwh=float(table.shortfall_mw(load_mw) @ curve.hours),
        _table=table,
    )
