"""The network as a fault sees it: Ybus, with each generator behind its subtransient impedance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gridstudies.arrays import Complexes, Floats
from gridstudies.errors import InputError, Problem, StudyError, check_choice, warn
from gridstudies.faults.inverse import inverse_diagonal
from gridstudies.loadflow import load_flow
from gridstudies.loadflow.start import shifted_angles
from gridstudies.network import Case, Network
from gridstudies.network.schema.faults import LOAD_MODELS, PREFAULTS

RESONANCE = "the network with its generators has no Zbus: its reactances cancel exactly"


def missing_data(case: Case, *, per_unit: bool = False) -> list[Problem]:
    """All that a fault study of this case lacks. A study `per_unit` needs no base voltages."""
    network, unit = Network.of(case), case.columns("generators")
    on = network.generator_on
    problems = case.missing("generators", ["x_sub_pu"], "a fault study", on)
    problems += case.problem(
        "generators",
        on & (unit["x_sub_pu"] == 0) & (unit["r_sub_pu"] == 0),
        "x_sub_pu",
        "a source without impedance would give an infinite fault current",
    )
    if not on.any():
        problems.append(Problem("no generator is in service: nothing would feed a fault"))
    if not per_unit:
        unknown = network.live & (case.columns("buses")["base_kv"] == 0)
        cause = "is not given, and a fault current in kA needs it"
        problems += case.problem("buses", unknown, "base_kv", cause)
    return problems


def base_current_ka(case: Case) -> Floats:
    """S / (sqrt(3) V) at each bus; NaN where the base voltage is unknown."""
    base_kv = case.columns("buses")["base_kv"]
    return case.base_mva / (math.sqrt(3) * np.where(base_kv > 0, base_kv, np.nan))


@dataclass(frozen=True, eq=False)
class FaultModel:
    """A case's sources and fault conventions. Make one with `FaultModel.of(case)`.

    The methods take any variant of the case's network that keeps its generator rows, and the
    variant's load-flow voltages, which a flat prefault ignores.
    """

    source_pu: Complexes  # each generator's subtransient admittance, on the system base
    prefault: str
    loads: str
    voltage_factor: float

    @classmethod
    def of(
        cls,
        case: Case,
        prefault: str | None = None,
        loads: str | None = None,
        voltage_factor: float | None = None,
    ) -> "FaultModel":
        """The model of a case. An option that is None takes the case's setting."""
        prefault = case.settings["faults.prefault"] if prefault is None else prefault
        loads = case.settings["faults.loads"] if loads is None else loads
        factor = (
            case.settings["faults.voltage_factor"] if voltage_factor is None else voltage_factor
        )
        check_choice("prefault", prefault, PREFAULTS)
        check_choice("loads", loads, LOAD_MODELS)
        if not 0 < factor < math.inf:
            raise InputError(f"voltage_factor must be positive and finite, not {factor}")
        if problems := missing_data(case, per_unit=True):
            raise InputError(problems)
        network, unit = Network.of(case), case.columns("generators")
        impedance = np.where(network.generator_on, unit["r_sub_pu"] + 1j * unit["x_sub_pu"], 1.0)
        source = network.generator_on * network.mbase_mva / case.base_mva / impedance
        return cls(source, prefault, loads, factor)

    def operating_point(self, case: Case) -> tuple[Network, Complexes]:
        """A case's network and voltages before the fault. A flat prefault needs no load flow."""
        if self.prefault == "flow":
            flow = load_flow(case)
            return flow.network, flow.voltage_pu
        network = Network.of(case)
        if (~network.live & (network.bus_type != "isolated")).any():
            warn("some buses have no path to a generator: their fault current is 0")
        return network, _flat(network)

    def prefault_pu(self, network: Network, voltage_pu: Complexes) -> Complexes:
        """The voltage that drives a fault at each bus."""
        return self.voltage_factor * (voltage_pu if self.prefault == "flow" else _flat(network))

    def shunt_pu(self, network: Network, voltage_pu: Complexes) -> Complexes:
        """What a fault study adds to the diagonal of Ybus: generators, and loads as S* / |V|^2."""
        load = network.load_pu.conj() * (self.loads != "none")
        if self.loads == "prefault" and self.prefault == "flow":
            load = load / np.where(network.live, np.abs(voltage_pu), 1.0) ** 2
        return network.at_buses(self.source_pu) + load

    def admittance(self, network: Network, voltage_pu: Complexes) -> Any:
        """The inverse of Zbus (CSR). Dead buses have rows of the identity, to keep it regular."""
        live = network.live
        own = sparse.diags_array(np.where(live, self.shunt_pu(network, voltage_pu), 1.0))
        ybus = network.ybus if live.all() else sparse.diags_array(live * 1.0) @ network.ybus
        return (ybus + own).tocsr()

    def impedances_pu(self, network: Network, voltage_pu: Complexes) -> Complexes:
        """Zkk, the Thevenin impedance at each live bus."""
        try:
            return inverse_diagonal(self.admittance(network, voltage_pu))
        except RuntimeError:
            raise StudyError(RESONANCE) from None

    def currents_pu(self, network: Network, voltage_pu: Complexes) -> Floats:
        """|V prefault| / |Zkk| at each bus."""
        impedance = self.impedances_pu(network, voltage_pu)
        return np.abs(self.prefault_pu(network, voltage_pu) / impedance)

    def __str__(self) -> str:
        voltage = "load-flow voltages" if self.prefault == "flow" else "a flat 1 pu"
        factor = f" times {self.voltage_factor:g}" if self.voltage_factor != 1 else ""
        loads = {
            "none": "loads left out",
            "nominal": "loads as admittances at 1 pu",
            "prefault": "loads as admittances at the prefault voltage",
        }
        return f"{voltage}{factor}, {loads[self.loads]}"


def _flat(network: Network) -> Complexes:
    """1 pu at every live bus, turned by the transformers' phase shifts."""
    return network.live * np.exp(1j * shifted_angles(network, np.zeros(network.size)))
