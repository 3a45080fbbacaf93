"""Measures of distortion, and the voltage limits of IEEE Std 519-2022, Table 1."""

import numpy as np
import pandas as pd

from gridstudies.arrays import Complexes, Floats, Ints

UP_TO_KV = np.array([1.0, 69.0, 161.0, np.inf])
INDIVIDUAL_LIMIT_PERCENT = np.array([5.0, 3.0, 1.5, 1.0])
THD_LIMIT_PERCENT = np.array([8.0, 5.0, 2.5, 1.5])
NEGLIGIBLE_PU = 1e-9


def percent(phasors: Complexes) -> Floats:
    """Each column's magnitude in per cent of the first's; NaN where there is no fundamental."""
    size = np.abs(phasors)
    return 100 * size / np.where(size[:, :1] > NEGLIGIBLE_PU, size[:, :1], np.nan)


def thd_percent(phasors: Complexes) -> Floats:
    """THD = sqrt(sum of |V(h)|^2 over h > 1) / |V(1)|, for each row."""
    shares = percent(phasors)
    return np.linalg.norm(shares[:, 1:], axis=1) + 0 * shares[:, 0]


def voltage_distortion(voltage_pu: Complexes, orders: Ints, base_kv: Floats) -> pd.DataFrame:
    """Each bus's THD and largest harmonic, against the limits of its voltage level, if known."""
    thd, harmonics = thd_percent(voltage_pu), percent(voltage_pu)
    harmonics[:, 0] *= 0
    worst = harmonics.max(axis=1)
    worst_order = orders[harmonics.argmax(axis=1)].astype(object)  # whole numbers, or NaN
    worst_order[~(worst > NEGLIGIBLE_PU)] = np.nan
    level, known = np.searchsorted(UP_TO_KV, base_kv), np.where(base_kv > 0, 1.0, np.nan)
    thd_limit, each_limit = (
        known * THD_LIMIT_PERCENT[level],
        known * INDIVIDUAL_LIMIT_PERCENT[level],
    )
    broken = (thd > thd_limit) | (worst > each_limit)
    return pd.DataFrame(
        {
            "thd_percent": thd,
            "thd_limit_percent": thd_limit,
            "worst_order": worst_order,
            "worst_percent": worst,
            "order_limit_percent": each_limit,
            "status": np.select(
                [np.isnan(thd), base_kv == 0, broken], ["dead", "unrated", "over"], "ok"
            ),
        }
    )
