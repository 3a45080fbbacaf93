"""The coupled harmonic power flow to order 49: the 14-bus system, and growth with the network."""

import warnings
from functools import partial

import gridstudies as gs
from harness import Job, matpower_case

BRIDGE = {"p_mw": 20, "q_mvar": 10, "ac_kv": 20, "xc_ohm": 2, "r_dc_ohm": 1, "l_dc_mh": 100}


def fourteen_bus():
    case = gs.read("ieee14h_converters")
    return lambda: gs.harmonic_flow(case).buses


def with_four_converters(name):
    """A MATPOWER case with assumed generator reactances, and bridges at its largest loads."""
    warnings.simplefilter("ignore", gs.GridWarning)
    case = matpower_case(name)
    case = case.edit("generators", x_sub_pu=0.2, mbase_mva=case.generators["pmax_mw"].clip(100))
    loads = case.buses.query("type == 'pq'").nlargest(4, "pd_mw")
    case = case.edit(
        "buses", pd_mw=loads["pd_mw"] + BRIDGE["p_mw"], qd_mvar=loads["qd_mvar"] + BRIDGE["q_mvar"]
    )
    case = case.replace(converters={"bus": loads.index, **BRIDGE}, settings={"frequency_hz": 50})
    return lambda: gs.harmonic_flow(case).buses


JOBS = [
    Job("harmonics, 14-bus system, 2 converters", fourteen_bus, max_seconds=2),
    *(
        Job(f"harmonics, {name}, 4 converters", partial(with_four_converters, name), repeats=1)
        for name in ("case1354pegase", "case2869pegase", "case9241pegase")
    ),
]
