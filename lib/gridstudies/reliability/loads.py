"""The load through the year, as fractions of the case's load and the hours spent at each."""

from typing import NamedTuple

import numpy as np

from gridstudies.arrays import Floats
from gridstudies.network import Case
from gridstudies.reliability.system import HOURS_PER_YEAR

YEAR_HOURS = (8736, 8784)  # 52 weeks, and a leap year


class LoadLevels(NamedTuple):
    """Levels of load, and the hours of each."""

    fraction: Floats
    hours: Floats


AT_PEAK = LoadLevels(np.ones(1), np.full(1, HOURS_PER_YEAR))


def curves_per_year(case: Case) -> float:
    """1 if the load curve is a year long. Any other is taken as typical, and scaled to 8760 h."""
    hours = round(float(case.columns("load_curve")["hours"].sum()), 6)
    return 1.0 if YEAR_HOURS[0] <= hours <= YEAR_HOURS[1] else HOURS_PER_YEAR / hours


def load_curve(case: Case) -> LoadLevels:
    """The case's load curve over one year; without one, the peak all year."""
    curve = case.columns("load_curve")
    if not len(curve["hours"]):
        return AT_PEAK
    return LoadLevels(curve["load_fraction"], curve["hours"] * curves_per_year(case))


def stepped(curve: LoadLevels, steps: int) -> LoadLevels:
    """The curve in at most `steps` levels, the highest first.

    A curve with more is cut into bands of equal height, each held at its mean: energy is kept.
    """
    distinct, band = np.unique(-curve.fraction, return_inverse=True)
    if len(distinct) > steps:
        depth = (curve.fraction.max() - curve.fraction) / np.ptp(distinct)
        band = np.unique(np.minimum(np.floor(depth * steps), steps - 1), return_inverse=True)[1]
    hours = np.bincount(band, curve.hours).astype(float)
    return LoadLevels(np.bincount(band, curve.hours * curve.fraction) / hours, hours)
