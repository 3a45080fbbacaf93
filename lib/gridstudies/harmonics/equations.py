"""The equations of section 2.3.2 and their Jacobian, for n buses, m devices and L harmonics.

    rows                                          columns
    dW     2n   power balance at each bus         V(1)  2n   angle and magnitude
    dI(k)  2n   current balance, each harmonic    V(k)  2n   imaginary and real part
    dI(1)  2m   fundamental current, each device  Phi   2m   its two controls

Harmonic voltages are in rectangular form because they start at zero, where an angle has no meaning.
A value that is held (a slack's voltage, a given firing angle) has "it stays so" as its equation.
Below, `d_name` is the sparse derivative of `name` by all the unknowns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gridstudies.arrays import Array, Complexes, Floats, Ints
from gridstudies.harmonics.device import Device
from gridstudies.harmonics.network import HarmonicNetwork
from gridstudies.harmonics.spectra import Spectra

PART = {"p": 1, "q": -1j, "": 0}  # Re(PART * S) is the part of S that a control is solved for


@dataclass(frozen=True, eq=False)
class State:
    """One value of the unknowns `x`, and what follows from it."""

    x: Floats
    voltage: Complexes  # each bus at the fundamental, then each bus at the next order...
    outflow: Complexes  # likewise: the current into everything but the devices
    drawn: Complexes  # each device at each of its orders
    turn: Complexes  # likewise: from the device's own time to the network's
    power: Complexes  # each device, over all orders
    mismatch: Floats


class Equations:
    """The system for these orders. With the fundamental alone, devices see a sinusoid."""

    def __init__(
        self, grid: HarmonicNetwork, devices: Sequence[Device], spectra: Spectra, orders: Ints
    ) -> None:
        case, network = grid.case, grid.fundamental
        self.devices, self.spectra, self.orders = devices, spectra, orders
        self.buses = n = network.size
        self.nodes = nodes = n * len(orders)
        self.size = 2 * nodes + 2 * len(devices)
        self.ybus = sparse.block_diag([grid.at(order).ybus for order in orders], format="csr")

        # A terminal is a device at one of its orders; a node is a bus at one order.
        self.bus = case.positions("buses", [device.bus for device in devices])
        self.sync = case.positions("buses", [device.sync_bus for device in devices])
        own = [np.asarray(device.orders(int(orders[-1]))) for device in devices]
        self.owner = np.repeat(np.arange(len(devices)), [len(some) for some in own])
        self.order = np.concatenate([np.zeros(0, int), *own])
        self.node = n * np.searchsorted(orders, self.order) + self.bus[self.owner]
        self.injecting = (spectra.order > 1) & (spectra.order <= orders[-1])
        source_node = (n * np.searchsorted(orders, spectra.order) + spectra.bus)[self.injecting]

        # Sums, as matrices. Harmonic power counts only at a bus that has a device.
        self.terminals_to_nodes = _gather(self.node, nodes)
        self.terminals_to_devices = _gather(self.owner, len(devices))
        self.sources_to_nodes = _gather(source_node, nodes)
        self.devices_to_buses = _gather(self.bus, n)
        bus = np.arange(nodes) % n
        self.nodes_to_buses = _gather(bus, n) @ _diag(
            (np.arange(nodes) < n) | np.isin(bus, self.bus)
        )

        self.specified = np.array([d.p_mw + 1j * d.q_mvar for d in devices]) / case.base_mva
        self.scheduled = network.injection_pu + self.devices_to_buses @ self.specified
        targets = [target for device in devices for target in device.targets]
        self.part = np.array([PART[target] for target in targets], dtype=complex)
        self.p_given, self.q_given = (
            np.array([target in device.targets for device in devices], bool) for target in "pq"
        )

        angle_held, magnitude_held = np.ones((2, n), dtype=bool)
        angle_held[network.pv] = angle_held[network.pq] = magnitude_held[network.pq] = False
        harmonics_held = np.tile(grid.grounded.repeat(2), len(orders) - 1)
        self.held = np.r_[_pairs(angle_held, magnitude_held), harmonics_held, self.part == 0]

    def start(self, fundamental_pu: Complexes) -> Floats:
        """The unknowns at an ordinary load flow's solution, without any distortion."""
        x = np.zeros(self.size)
        x[: 2 * self.buses] = _pairs(np.angle(fundamental_pu), np.abs(fundamental_pu))
        seen = fundamental_pu[self.bus] * np.exp(-1j * x[2 * self.sync])
        guesses = zip(self.devices, seen, self.specified, strict=True)
        x[2 * self.nodes :] = np.ravel([device.start(v, s) for device, v, s in guesses])
        return x

    def operating_points(self, x: Floats) -> Iterator[tuple[Ints, Complexes, Floats]]:
        """What each device is given: its orders, its voltages in its own time, and its controls."""
        seen = self._voltage(x)[self.node] / self._turn(x)
        for k, controls in enumerate(x[2 * self.nodes :].reshape(-1, 2)):
            yield self.order[self.owner == k], seen[self.owner == k], controls

    def _voltage(self, x: Floats) -> Complexes:
        first, second, n = x[0 : 2 * self.nodes : 2], x[1 : 2 * self.nodes : 2], self.buses
        return np.r_[second[:n] * np.exp(1j * first[:n]), second[n:] + 1j * first[n:]]

    def _turn(self, x: Floats) -> Complexes:
        return np.exp(1j * self.order * x[2 * self.sync[self.owner]])

    def state(self, x: Floats) -> State:
        """The mismatches at `x`, which must have the held values that `start` gave."""
        n, voltage, turn = self.buses, self._voltage(x), self._turn(x)
        points = zip(self.devices, self.operating_points(x), strict=True)
        drawn = turn * np.concatenate([[], *(device.currents(*point) for device, point in points)])
        measured = self.spectra.currents_pu(voltage[:n])[self.injecting]
        outflow = self.ybus @ voltage + self.sources_to_nodes @ measured

        # P + jQ = the sum over all orders of V conj(I). A power that is not specified is a result.
        power = self.terminals_to_devices @ (voltage[self.node] * drawn.conj())
        excess = power - self.specified
        taken = power - self.p_given * excess.real - 1j * self.q_given * excess.imag
        dw = self.nodes_to_buses @ (voltage * outflow.conj()) + self.devices_to_buses @ taken
        dw -= self.scheduled
        di = (outflow + self.terminals_to_nodes @ drawn)[n:]
        # The active and reactive current that a device draws beyond what its power calls for.
        di1 = (self.part * (excess / x[2 * self.bus + 1]).repeat(2)).real
        balance = np.r_[dw, di]
        mismatch = np.where(self.held, 0.0, np.r_[_pairs(balance.real, balance.imag), di1])
        return State(x, voltage, outflow, drawn, turn, power, mismatch)

    def jacobian(self, state: State) -> Any:
        """The derivative of `state`'s mismatches, line for line by the chain rule."""
        n, x, voltage, drawn = self.buses, state.x, state.voltage, state.drawn
        d_x = sparse.eye_array(self.size, format="csr")
        d_first, d_second = d_x[0 : 2 * self.nodes : 2], d_x[1 : 2 * self.nodes : 2]
        harmonic = np.ones(self.nodes - n)
        d_voltage = _diag(1j * np.r_[voltage[:n], harmonic]) @ d_first
        d_voltage += _diag(np.r_[np.exp(1j * x[0 : 2 * n : 2]), harmonic]) @ d_second

        d_drawn = self._d_drawn(state, d_x, d_voltage)  # G and H
        at, order = self.spectra.bus[self.injecting], self.spectra.order[self.injecting]
        measured = self.spectra.currents_pu(voltage[:n])[self.injecting]
        d_measured = _diag(1j * order * measured) @ d_first[at]
        d_measured -= _diag(measured / x[2 * at + 1]) @ d_second[at]
        d_outflow = self.ybus @ d_voltage + self.sources_to_nodes @ d_measured  # T

        d_power = self.terminals_to_devices @ _d_power(
            voltage[self.node], d_voltage[self.node], drawn, d_drawn
        )
        d_taken = _diag(~self.p_given) @ d_power.real + 1j * _diag(~self.q_given) @ d_power.imag
        d_dw = self.nodes_to_buses @ _d_power(voltage, d_voltage, state.outflow, d_outflow)  # J
        d_dw += self.devices_to_buses @ d_taken
        d_di = (d_outflow + self.terminals_to_nodes @ d_drawn).tocsr()[n:]
        magnitude, excess = x[2 * self.bus + 1], state.power - self.specified
        d_excess = (
            _diag(1 / magnitude) @ d_power - _diag(excess / magnitude**2) @ d_second[self.bus]
        )
        d_di1 = _diag(self.part) @ d_excess.tocsr()[np.arange(len(self.bus)).repeat(2)]

        d_balance = sparse.vstack([d_dw, d_di], format="csr")
        rows = d_first.T @ d_balance.real + d_second.T @ d_balance.imag
        rows += d_x[2 * self.nodes :].T @ d_di1.real
        return (_diag(~self.held) @ rows + _diag(self.held)).tocsc()

    def _d_drawn(self, state: State, d_x: Any, d_voltage: Any) -> Any:
        """Each device's own derivatives, brought from its time into the network's."""
        if not self.devices:
            return d_voltage[:0]
        points = zip(self.devices, self.operating_points(state.x), strict=True)
        own = [device.derivatives(*point) for device, point in points]
        by_real = sparse.block_diag([block[:, : len(block)] for block in own], format="csr")
        by_imag = sparse.block_diag([block[:, len(block) : -2] for block in own], format="csr")
        by_controls = sparse.block_diag([block[:, -2:] for block in own], format="csr")
        d_turn = _diag(1j * self.order) @ d_x[2 * self.sync[self.owner]]  # divided by turn
        d_seen = _diag(1 / state.turn) @ (
            d_voltage[self.node] - _diag(state.voltage[self.node]) @ d_turn
        )
        d_own = by_real @ d_seen.real + by_imag @ d_seen.imag + by_controls @ d_x[2 * self.nodes :]
        return _diag(state.turn) @ d_own + _diag(state.drawn) @ d_turn

    def labels(self) -> tuple[list[str], list[str]]:
        """The block of each row and of each column, by the names of the source chapter."""
        sizes = [2 * self.buses] * len(self.orders) + [2 * len(self.devices)]
        rows = ["ΔW", *(f"ΔI({order})" for order in self.orders[1:]), "ΔI(1)"]
        columns = [*(f"ΔV({order})" for order in self.orders), "ΔΦ"]
        return np.repeat(rows, sizes).tolist(), np.repeat(columns, sizes).tolist()


def _d_power(voltage: Complexes, d_voltage: Any, current: Complexes, d_current: Any) -> Any:
    """The derivative of V conj(I)."""
    return _diag(current.conj()) @ d_voltage + _diag(voltage) @ d_current.conj()


def _gather(target: Ints, size: int) -> Any:
    """The matrix that adds entry k of a vector into place `target[k]`."""
    count = len(target)
    return sparse.csr_array((np.ones(count), (target, np.arange(count))), shape=(size, count))


def _diag(values: Array) -> Any:
    count = len(values)
    return sparse.csr_array((1.0 * values, np.arange(count), np.arange(count + 1)), (count, count))


def _pairs(first: Array, second: Array) -> Array:
    return np.column_stack([first, second]).ravel()
