"""The network reduced to the machines, with its loads as constant impedances."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridstudies.arrays import Complexes, Ints
from gridstudies.errors import StudyError
from gridstudies.linalg import factorize
from gridstudies.loadflow import LoadFlow
from gridstudies.oscillation.data import Fleet
from gridstudies.oscillation.diagram import given

SOLID_PU = 1e-10j  # stands for no impedance at all: an infinite bus, or a bolted fault


@dataclass(frozen=True)
class Coupling:
    """I = Y E + I0: the machines' currents, on their own bases, from their voltages behind X''d."""

    y_pu: Complexes
    fixed_pu: Complexes  # what the infinite buses drive


def reduce_network(
    fleet: Fleet, flow: LoadFlow, stator_pu: Complexes, fault: Ints | None
) -> Coupling:
    """Eliminate every bus. `stator_pu` is each machine's Ra + j X''d."""
    network, v = flow.network, flow.voltage_pu
    at = network.generator_bus[fleet.swings]
    y_machine = network.mbase_mva[fleet.swings] / network.base_mva / stator_pu
    y_source, source = _infinite_sources(fleet, flow)
    load = network.load_pu - network.at_buses(flow.generation_pu * (fleet.model == "load"))
    shunt = load.conj() / np.where(network.live, abs(v) ** 2, np.inf) + y_source
    np.add.at(shunt, at, y_machine)
    if fault is not None:
        shunt[fault] += 1 / SOLID_PU

    kept = np.flatnonzero(np.isin(network.island, network.island[at]))
    try:
        factors = factorize((network.ybus + sparse.diags_array(shunt))[kept][:, kept])
    except RuntimeError:
        raise StudyError("the network is in resonance with the machines' reactances") from None
    # At the terminals V = Z y E + V0, and then I = (E - V) / (Ra + j X''d).
    terminals = np.searchsorted(kept, at)
    z = np.transpose([factors.solve((kept == bus) + 0j)[terminals] for bus in at])
    return Coupling(
        (np.eye(len(at)) - z * y_machine) / stator_pu[:, None],
        -factors.solve(source[kept])[terminals] / stator_pu,
    )


def _infinite_sources(fleet: Fleet, flow: LoadFlow) -> tuple[Complexes, Complexes]:
    """At each bus, the admittance and current of a Norton source that gives the load flow."""
    network, v, infinite = flow.network, flow.voltage_pu, fleet.model == "infinite"
    z, listed = np.zeros(len(infinite), complex), fleet.parameters("machines")
    z[fleet.owners("machines")] = listed.ra_pu + 1j * given(listed.xd_tr_pu, 0.0)
    z = np.where(z == 0, SOLID_PU, z * network.base_mva / network.mbase_mva)
    y, power = network.at_buses(infinite / z), network.at_buses(infinite * flow.generation_pu)
    return y, y * v + (power / np.where(network.live, v, 1.0)).conj()
