"""A pandapower network as a case.

pandapower's own converter turns lines, transformers, switches and loads into per-unit branches and
bus totals, so that they mean here just what they mean there. Its buses are called nodes below.
"""

from typing import Any

import numpy as np
import pandas as pd

from gridstudies.arrays import Array, Bools, Complexes, Ints
from gridstudies.errors import InputError, Problem, listing, warn
from gridstudies.formats.limits import check_buses
from gridstudies.formats.pandapower.elements import active, faults, generators, names, numbers
from gridstudies.network import Case
from gridstudies.network.checks import Origin
from gridstudies.network.topology import islands

NOT_MODELLED = "svc ssc tcsc vsc vsc_stacked vsc_bipolar b2b_vsc line_dc source_dc load_dc bus_dc"
RATED = ("line", "trafo", "trafo3w")
OPTIONS = ("calculate_voltage_angles", "trafo_model", "switch_rx_ratio")
TIE_X_PU = 1e-4


def to_case(net: Any, source: str, title: str) -> Case:
    """The case of a network, which is changed on the way."""
    check_buses(len(net["bus"]), source)
    if problems := list(faults(net, source)):
        raise InputError(problems)
    cautions = _leave_out(net)
    nodes, lines = _per_unit(net)
    node_of = net._pd2ppc_lookups["bus"]
    units = generators(net)
    unit_node = node_of[units["bus"].to_numpy()]
    f, t = lines["from"], lines["to"]

    # A node takes the number of its first bus. Those that pandapower added get new numbers.
    own, size = net.bus.index.to_numpy(np.int64), len(nodes["kv"])
    own_node = node_of[own]
    named, first = np.unique(own_node, return_index=True)
    added = np.setdiff1d(np.r_[f, t], named)
    number = np.zeros(size, dtype=np.int64)
    number[named], number[added] = own[first], own.max() + 1 + np.arange(len(added))
    joined = number[own_node] != own  # to another bus, by closed switches

    usable = np.ones(size, dtype=bool)
    usable[named] = active(net.bus)[first]
    on = lines["in_service"] & usable[f] & usable[t]
    island = islands(size, f[on], t[on])
    usable[added] = np.isin(island[added], island[named])
    on &= usable[f]
    load, shunt = nodes["load"], nodes["shunt"] + _branch_shunts(lines, on, size) * net.sn_mva
    cautions += _split_loads(net, node_of, load, shunt)
    if (unequal := on & (lines["z_unequal"] != 0)).any():
        cautions.append(f"only the from-to impedance is used of {listing(lines['name'][unequal])}")
    if not (np.isfinite(load + shunt).all() and np.isfinite((lines["z"] + lines["tap"])[on]).all()):
        raise InputError(Problem("a load, shunt, tap or impedance comes out as NaN", source))

    kind, angle = np.full(size, "pq", dtype=object), np.full(size, np.nan)
    kind[unit_node] = "pv"
    slack = (units["slack"] & units["in_service"]).to_numpy()
    kind[unit_node[slack]], angle[unit_node[slack]] = "slack", units["va_deg"].to_numpy()[slack]
    kind[~usable] = "isolated"
    at, main = np.r_[own_node, added], np.r_[~joined, np.ones(len(added), dtype=bool)]
    given = ["" if pd.isna(name) else str(name) for name in net.bus["name"]]
    buses = {
        "bus": np.r_[own, number[added]],
        "type": np.where(main, kind[at], "pq"),
        "name": given + ["auxiliary"] * len(added),
        "base_kv": nodes["kv"][at],
        **{"pd_mw": load.real[at] * main, "qd_mvar": load.imag[at] * main},
        **{"gs_mw": shunt.real[at] * main, "bs_mvar": shunt.imag[at] * main},
        "va_deg": angle[at],
        "vmin_pu": np.r_[numbers(net.bus, "min_vm_pu"), np.full(len(added), 0.5)],
        "vmax_pu": np.r_[numbers(net.bus, "max_vm_pu"), np.full(len(added), 1.5)],
    }
    branches = pd.DataFrame(
        {"from_bus": number[f], "to_bus": number[t], "r_pu": lines["z"].real}
        | {"x_pu": lines["z"].imag, "b_pu": lines["y"].imag}
        | {key: lines[key] for key in ("name", "rate_mva", "tap", "shift_deg", "in_service")}
    )[f != t]
    ties = {"from_bus": number[own_node[joined]], "to_bus": own[joined], "x_pu": TIE_X_PU}
    tables: dict[str, Any] = {
        "buses": buses,
        "generators": units.drop(columns=["slack", "va_deg"]).assign(bus=number[unit_node]),
        "branches": pd.concat([branches, pd.DataFrame(ties).assign(name="closed switch")]),
        "bus_ties": {"branch": len(branches) + 1 + np.arange(joined.sum())},
    }
    case = Case(
        settings={"name": net.name or title, "base_mva": net.sn_mva, "frequency_hz": net.f_hz},
        origins={table: Origin(f"{source}, converted {table}") for table in tables},
        **tables,
    )
    for caution in cautions:
        warn(f"{source}: {caution}")
    return case


def _leave_out(net: Any) -> list[str]:
    """Take out what we do not model, and say so."""
    cautions = []
    for kind in (kind for kind in NOT_MODELLED.split() if kind in net):
        if len(present := net[kind].index[active(net[kind])]):
            cautions.append(f"{kind} {listing(present)} is not modelled, and is left out")
        net[kind] = net[kind].iloc[:0]
    if len(present := net.dcline.index[active(net.dcline)]):
        cautions.append(f"dcline {listing(present)} is modelled as a generator at each end")
    return cautions


def _per_unit(net: Any) -> tuple[dict[str, Array], dict[str, Array]]:
    """pandapower's nodes and branches, those out of service included."""
    from pandapower.converter.pypower.to_ppc import to_ppc
    from pandapower.pd2ppc import _pd2ppc
    from pandapower.pypower import idx_brch, idx_bus

    for kind in RATED:
        net[kind]["max_loading_percent"] = 100.0
    options = {key: value for key, value in net.user_pf_options.items() if key in OPTIONS}
    to_ppc(net, init="flat", mode="pf", check_connectivity=False, **options)
    # That set the options, but its answer lacks what is out of service, and limits each sgen's Q.
    net._options["enforce_q_lims"] = False
    ppc = _pd2ppc(net)[0]

    def node(column: str) -> Array:
        return ppc["bus"][:, getattr(idx_bus, column)].real

    def line(column: str) -> Array:
        return ppc["branch"][:, getattr(idx_brch, column)].real

    name, rate_mva = np.full(len(line("TAP")), "switch", dtype=object), np.zeros(len(line("TAP")))
    for kind, (first, last) in net._pd2ppc_lookups["branch"].items():
        if kind != "switch":
            name[first:last] = names(net[kind], kind) * (3 if kind == "trafo3w" else 1)
        if kind in RATED:
            rate_mva[first:last] = line("RATE_A")[first:last]
    nodes = {"kv": node("BASE_KV"), "load": node("PD") + 1j * node("QD")}
    return nodes | {"shunt": node("GS") + 1j * node("BS")}, {
        **{"from": line("F_BUS").astype(int), "to": line("T_BUS").astype(int)},
        **{"name": name, "rate_mva": rate_mva, "in_service": line("BR_STATUS") != 0},
        **{"tap": np.where(line("TAP") == 0, 1.0, line("TAP")), "shift_deg": line("SHIFT")},
        "z": line("BR_R") + 1j * line("BR_X"),
        "y": line("BR_G") + 1j * line("BR_B"),
        "z_unequal": line("BR_R_ASYM") + 1j * line("BR_X_ASYM"),  # what the to end has more
        "y_unequal": line("BR_G_ASYM") + 1j * line("BR_B_ASYM"),
    }


def _branch_shunts(lines: dict[str, Array], on: Bools, size: int) -> Complexes:
    """At each node, the shunt admittance that our branches have no column for."""
    f, t, y, tap = (lines[key][on] for key in ("from", "to", "y", "tap"))
    shunt = np.zeros(size, dtype=complex)
    np.add.at(shunt, f, y.real / 2 / tap**2)
    np.add.at(shunt, t, (y.real + lines["y_unequal"][on]) / 2)
    # A branch that closed switches bridge is nothing but a shunt.
    z, ratio = lines["z"][on], tap * np.exp(1j * np.radians(lines["shift_deg"][on]))
    bridged = np.abs(1 - 1 / ratio) ** 2 / z + 0.5j * y.imag * (1 + 1 / tap**2)
    np.add.at(shunt, f[f == t], bridged[f == t])
    return shunt


def _split_loads(net: Any, node_of: Ints, load: Complexes, shunt: Complexes) -> list[str]:
    """Move the constant-impedance part of each load to the shunt of its node."""
    table = net.load[active(net.load) & active(net.bus.loc[net.load["bus"]])]
    p, q = (
        numbers(table, power) * numbers(table, "scaling") * numbers(table, share, 0) / 100
        for power, share in (("p_mw", "const_z_p_percent"), ("q_mvar", "const_z_q_percent"))
    )
    at = node_of[table["bus"].to_numpy(int)]
    np.subtract.at(load, at, p + 1j * q)
    np.add.at(shunt, at, p - 1j * q)
    current = np.hypot(*(numbers(table, f"const_i_{part}_percent", 0) for part in "pq")) != 0
    if not current.any():
        return []
    return [f"the constant-current part of load {listing(table.index[current])} is taken at 1 pu"]
