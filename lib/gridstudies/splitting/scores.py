"""The scores of many plans in one table."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridstudies.arrays import Ints
from gridstudies.network import Case
from gridstudies.splitting.judge import Judge
from gridstudies.splitting.plans import resolved
from gridstudies.splitting.sites import PlanLike, label, point, total_x_pu
from gridstudies.splitting.space import Space
from gridstudies.splitting.unsplit import Unsplit
from gridstudies.splitting.verdict import scoring


def judge_plans(
    case: Case,
    plans: Iterable[PlanLike],
    *,
    mode: str | None = None,
    max_sites: int | None = None,
    n_1: bool = False,
) -> pd.DataFrame:
    """`judge_plan` for many plans, much faster, with a row for each, numbered from 1.

    The columns are `label`, `sites`, `total_x_pu`, `level`, `point`, `max_isc_ka` and the `plan`.
    """
    unsplit = Unsplit(case, n_1)
    checked = [resolved(unsplit.stations, plan) for plan in plans]
    mode, max_sites = scoring(checked, mode, max_sites)
    used = dict.fromkeys(site for plan in checked for site in plan)
    sites = dict.fromkeys(replace(site, x_pu=None) for site in used)
    sizes_pu = np.unique([site.x_pu for site in used if site.x_pu])
    space = Space(list(sites), sizes_pu, mode, max(max_sites, 1))
    numbers = {site: number for number, site in enumerate(space.sites, start=1)}
    codes = np.zeros((2, len(checked), space.slots), dtype=int)
    for row, plan in enumerate(checked):
        for slot, site in enumerate(plan):
            size = np.searchsorted(space.x_pu, site.x_pu or np.inf)
            codes[:, row, slot] = numbers[replace(site, x_pu=None)], size
    return score_table(Judge(unsplit, space), space.encode(*codes), "number")


def score_table(judge: Judge, rows: Ints, index: str, thorough: bool = True) -> pd.DataFrame:
    """The table of `judge_plans` for rows of codes."""
    space, levels = judge.space, judge.levels(rows, thorough=thorough)
    plans = [space.plan(row) for row in rows]
    points = [
        point(level, [site.x_pu for site in plan], mode=space.mode, max_sites=space.slots)
        for level, plan in zip(levels.tolist(), plans, strict=True)
    ]
    currents = [judge.records[row.tobytes()].max_isc_ka for row in rows]
    table = {
        "label": [label(plan) for plan in plans],
        "sites": (rows > 0).sum(axis=1),
        "total_x_pu": np.array([total_x_pu(plan) for plan in plans]),
        "level": levels,
        "point": np.array(points),
        "max_isc_ka": np.array(currents),
        "plan": plans,
    }
    return pd.DataFrame(table, index=pd.RangeIndex(1, len(rows) + 1, name=index))
