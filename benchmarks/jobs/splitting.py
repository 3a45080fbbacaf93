"""The searches at the thesis's largest budgets, and a plan for a network of 1354 buses."""

from functools import partial

import gridstudies as gs
from harness import Job, matpower_case

LARGE = "case1354pegase"


def feasible_plan(case, **options):
    found = gs.plan_splits(case, **options)
    if not found.feasible:
        raise gs.StudyError(found.summary())
    return found.point


def bangkok(**options):
    case = gs.read("bangkok")
    return partial(feasible_plan, case, arrangements="listed", **options)


def large(mode):
    """Each unit gets a size to suit its capacity, and the 380 kV breakers a rating that the three
    strongest buses pass."""
    case = matpower_case(LARGE)
    units, buses = case.generators, case.buses
    case = case.edit("generators", x_sub_pu=0.2, mbase_mva=(units["pmax_mw"] / 0.85).clip(50))
    case = case.edit("buses", buses.index[buses["base_kv"] == 380], isc_rating_ka=75)
    return partial(feasible_plan, case, mode=mode)


THESIS = {"method": "tabu", "n_1": True, "neighbours": 950, "max_iterations": 400}
JOBS = [
    *(
        Job(
            f"tabu search, {mode}, 950 x 400 with N-1, Bangkok",
            partial(bangkok, mode=mode, **THESIS),
            repeats=1,
            max_seconds=60,
        )
        for mode in ("clr", "mixed")
    ),
    Job("exact search, clr, Bangkok", partial(bangkok, mode="clr", method="exact"), repeats=1),
    *(
        Job(f"split plan, {mode}, {LARGE}", partial(large, mode), repeats=1)
        for mode in ("split", "clr")
    ),
]
