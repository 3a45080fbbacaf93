"""Modes of a few hundred machines: MATPOWER's networks with typical dynamic data on every unit."""

import numpy as np

import gridstudies as gs
from harness import Job, matpower_case

ROTOR = {
    **{"xd_pu": 1.8, "xd_tr_pu": 0.3, "xd_sub_pu": 0.22, "td0_tr_s": 7.0, "td0_sub_s": 0.04},
    **{"xq_pu": 1.7, "xq_tr_pu": 0.55, "tq0_tr_s": 0.6, "tq0_sub_s": 0.06, "xl_pu": 0.15},
}
EXCITER = {"ka": 40.0, "ta_s": 0.05, "ke": 1.0, "te_s": 0.5, "kf": 0.06, "tf_s": 1.0}


def with_machines(name, model):
    """Each unit is rated well above its output, and has a random inertia."""
    case = matpower_case(name)
    units = gs.load_flow(case).generators
    rating_mva = 1.25 * np.hypot(units["pg_mw"], 2 * units["qg_mvar"]).clip(lower=20)
    every = {"generator": units.index}
    h_s = np.random.default_rng(0).uniform(3, 7, len(units))
    return case.edit("generators", mbase_mva=rating_mva).replace(
        machines=every | ROTOR | {"model": model, "h_s": h_s, "d_pu": 2.0},
        exciters=every | EXCITER if model != "classical" else None,
        settings={"frequency_hz": 50},
    )


def modes(name, model):
    def set_up():
        case = with_machines(name, model)
        return lambda: gs.find_modes(case).modes

    return set_up


JOBS = [
    Job("modes, 54 machines with exciters (case118)", modes("case118", "round"), repeats=3),
    Job("modes, 260 with exciters (case1354pegase)", modes("case1354pegase", "round"), repeats=1),
    Job("modes, 510 classical (case2869pegase)", modes("case2869pegase", "classical"), repeats=1),
]
