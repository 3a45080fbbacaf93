"""Fault levels at all buses, against pandapower's IEC 60909 calculation.

That standard drops charging, shunts and taps and corrects the impedances of transformers and
generators. So that both programs solve one problem, the race is on the bare series impedances, with
each generator as an outside network. The matrix keeps its size and its pattern.
"""

from functools import partial

import gridstudies as gs
from harness import Job, Peer, matpower_case, within

NAME = "case9241pegase"
C_MAX = 1.1


def with_sources(name):
    return matpower_case(name).edit("generators", x_sub_pu=0.2)


def bare(name):
    case = with_sources(name).edit("generators", mbase_mva=100)
    return case.edit("buses", gs_mw=0, bs_mvar=0).edit("branches", b_pu=0, tap=1, shift_deg=0)


def ours(name=NAME):
    case = bare(name)
    return lambda: gs.fault_levels(case, prefault="flat", voltage_factor=C_MAX).buses["isc_ka"]


def pandapower(name=NAME):
    import pandapower as pp
    from pandapower.shortcircuit import calc_sc

    case = bare(name)
    buses, branches = case.buses, case.branches.query("in_service")
    net = pp.create_empty_network(sn_mva=case.base_mva)
    pp.create_buses(net, len(buses), buses["base_kv"].to_numpy())
    ends = (case.positions("buses", branches[end]) for end in ("from_bus", "to_bus"))
    series = (branches[part].to_numpy() for part in ("r_pu", "x_pu"))
    pp.create_impedances(net, *ends, *series, sn_mva=case.base_mva)
    for bus, units in case.generators.query("in_service")["bus"].value_counts().items():
        at = case.positions("buses", bus)[0]
        pp.create_ext_grid(net, at, s_sc_max_mva=C_MAX * units * 100 / 0.2, rx_max=0)

    def work():
        calc_sc(net, inverse_y=False)
        return net.res_bus_sc["ikss_ka"].to_numpy()

    return work


def whole(name):
    """The default study, load flow included, on the case as it is."""
    return partial(gs.fault_levels, with_sources(name))


PANDAPOWER = Peer("pandapower", pandapower, within(1e-6, relative=True), speedup=30, repeats=1)
JOBS = [
    Job(f"fault levels, {NAME}", ours, [PANDAPOWER], max_megabytes=500),
    Job(f"fault levels with load flow, {NAME}", partial(whole, NAME), max_megabytes=500),
    Job(
        "fault levels with load flow, case_ACTIVSg70k", partial(whole, "case_ACTIVSg70k"), repeats=1
    ),
]
