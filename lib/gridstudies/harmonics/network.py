"""The linear network at a harmonic frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridstudies.arrays import Array, Bools, Complexes, Floats, Ints
from gridstudies.errors import StudyError, check_choice
from gridstudies.harmonics.device import Device
from gridstudies.linalg import factorize
from gridstudies.network import Case, Network
from gridstudies.network.schema.harmonics import LOAD_MODELS, filter_admittance_pu


def sequence(order: Any) -> Any:
    """+1 for the orders 1, 4, 7... of a balanced set, and -1 for 2, 5, 8..."""
    return np.where(np.mod(order, 3) == 2, -1, 1)


def at_order(value: Floats, order: float) -> Floats:
    """A reactance or susceptance: a positive one grows with frequency, a negative one shrinks."""
    return np.where(value > 0, value * order, value / order)


def load_admittance_pu(load_pu: Complexes, order: float, model: str) -> Complexes:
    """A linear load as an admittance, sized at 1 pu voltage. Net generation does not damp."""
    p, q = load_pu.real.clip(min=0), load_pu.imag
    admittance = p + 1j * at_order(-q, order)  # "parallel": R = 1/P beside X = 1/Q
    some = p > 0
    if model == "series":
        impedance = 1 / load_pu[some].conj()
        admittance[some] = 1 / (impedance.real + 1j * at_order(impedance.imag, order))
    elif model == "cigre":  # R + j 0.073 h R, beside j h R / (6.7 Q/P - 0.74)
        admittance[some] = (p / (1 + 0.073j * order) + (6.7 * q - 0.74 * p) / (1j * order))[some]
    return np.where(model == "none", 0, admittance)


def nonlinear_load_pu(case: Case, devices: Sequence[Device] = ()) -> Complexes:
    """The part of each bus's load that is converters, measured sources and other devices."""
    total: Array = np.zeros(len(case.index("buses")), dtype=complex)
    for row in (case.columns("converters"), case.columns("harmonic_sources")):
        power = (row["p_mw"] + 1j * row["q_mvar"]) * row["in_service"]
        np.add.at(total, case.positions("buses", row["bus"]), power)
    for device in devices:
        total[case.positions("buses", device.bus)] += device.p_mw + 1j * device.q_mvar
    return np.divide(total, case.base_mva)


@dataclass(frozen=True, eq=False, repr=False)
class HarmonicNetwork:
    """What is linear in a case, at any order above the fundamental."""

    case: Case
    fundamental: Network
    linear_load_pu: Complexes
    load_model: str
    source_pu: Complexes  # each generator's subtransient impedance, on the system base
    filter_bus: Ints  # positions
    line: Bools  # the branches that are not transformers
    grounded: Bools  # buses without harmonic voltage: dead, or held by an ideal source

    @classmethod
    def of(
        cls, case: Case, load_model: str | None, devices: Sequence[Device] = ()
    ) -> "HarmonicNetwork":
        """`load_model` None means the case's own."""
        load_model = case.settings["harmonics.load_model"] if load_model is None else load_model
        check_choice("load model", load_model, LOAD_MODELS)
        network, unit = Network.of(case), case.columns("generators")
        linear = network.load_pu - nonlinear_load_pu(case, devices)
        source = (unit["r_sub_pu"] + 1j * unit["x_sub_pu"]) * case.base_mva / network.mbase_mva
        kv = case.columns("buses")["base_kv"]
        line = (kv[network.from_bus] == kv[network.to_bus]) & (network.tap == 1)
        line &= network.shift_rad == 0
        grounded = ~network.live | (network.at_buses(source == 0) > 0)
        filter_bus = case.positions("buses", case.columns("filters")["bus"])
        return cls(case, network, linear, load_model, source, filter_bus, line, grounded)

    def shunts_pu(self, order: float) -> dict[str, Complexes]:
        """Each bus's admittances to ground, by kind."""
        case, network, source = self.case, self.fundamental, self.source_pu
        bus, filters = case.columns("buses"), np.zeros(network.size, dtype=complex)
        np.add.at(filters, self.filter_bus, filter_admittance_pu(case.columns("filters"), order))
        counted = network.generator_on & np.isfinite(source) & (source != 0)
        impedance = np.where(counted, source.real + 1j * order * source.imag, 1.0)
        return {
            "generators": network.at_buses(counted / impedance),
            "loads": load_admittance_pu(self.linear_load_pu, order, self.load_model),
            "shunts": (bus["gs_mw"] + 1j * at_order(bus["bs_mvar"], order)) / case.base_mva,
            "filters": filters,
        }

    def at(self, order: float) -> Network:
        """The network at this order. A line's Z and Y get the long-line correction:

        Z sinh(g) / g    and    Y tanh(g/2) / (g/2),    where g = sqrt(Z Y)

        A line with a negative reactance is a series capacitor. A transformer's is always leakage.
        """
        if order == 1:
            return self.fundamental
        network = self.fundamental
        r, x = network.impedance_pu.real, network.impedance_pu.imag
        impedance = r + 1j * np.where(self.line, at_order(x, order), x * order)
        charging: Array = at_order(network.charging_pu, order).astype(complex)
        long = self.line & (x > 0) & (network.charging_pu > 0)
        g = np.sqrt(impedance[long] * 1j * charging[long])
        impedance[long] *= np.sinh(g) / g
        charging[long] *= np.tanh(g / 2) / (g / 2)
        return replace(
            network,
            impedance_pu=impedance,
            charging_pu=charging,
            shift_rad=network.shift_rad * sequence(order),
            shunt_pu=np.sum(list(self.shunts_pu(order).values()), axis=0),
        )

    def voltages_pu(self, order: float, injected_pu: Complexes) -> Complexes:
        """The solution of Y(h) V = I."""
        matrix = self.at(order).ybus.tocoo(copy=True)
        held = self.grounded[matrix.row]  # these rows say V = 0
        matrix.data[held] = (matrix.row == matrix.col)[held]
        try:
            return factorize(matrix).solve(injected_pu * ~self.grounded)
        except RuntimeError:
            cause = f"the network has a resonance without any damping at order {order:g}"
            raise StudyError(f"{cause}: give its branches some resistance") from None
