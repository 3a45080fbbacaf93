"""What the harmonic power flow needs to know of a nonlinear device."""

from abc import ABC, abstractmethod

import numpy as np

from gridstudies.arrays import Complexes, Floats, Ints

DIFFERENCE_STEP = 1e-6


class Device(ABC):
    """A balanced three-phase load whose current depends on its distorted voltage.

    Subclass it, write `start` and `currents`, and pass it to `harmonic_flow(case, devices=[...])`.
    `p_mw` and `q_mvar` are the part of the bus's load that it stands for. Voltages and currents
    are phase a's phasors in per unit, one for each order, on a cosine reference. Time is counted
    from the peak of the fundamental voltage at `sync_bus`, which is its own bus unless given.

    A device has two control variables. `targets` names the power that each is solved for, harmonic
    power included: "p", "q", or "" to keep the value that `start` gives.
    """

    targets: tuple[str, str] = ("p", "q")

    def __init__(
        self, bus: int, p_mw: float = 0.0, q_mvar: float = 0.0, sync_bus: int | None = None
    ) -> None:
        self.bus, self.p_mw, self.q_mvar = bus, p_mw, q_mvar
        self.sync_bus = bus if sync_bus is None else sync_bus

    def orders(self, max_order: int) -> Ints:
        """The orders at which it draws current, rising from 1. By default, 6k ± 1."""
        orders = np.arange(1, max_order + 1, 2)
        return orders[orders % 3 != 0]

    @abstractmethod
    def start(self, voltage_pu: complex, power_pu: complex) -> tuple[float, float]:
        """A first guess of the controls that draw this power from this sinusoidal voltage."""

    @abstractmethod
    def currents(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> Complexes:
        """The current that it draws at each order: g in the source chapter."""

    def derivatives(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> Complexes:
        """G and H: the currents' derivatives, with a column for the real part of each voltage,
        then for each imaginary part, then for each control. By default, central differences."""
        count = len(orders)
        point = np.concatenate([voltage_pu.real, voltage_pu.imag, controls])

        def at(x: Floats) -> Complexes:
            return self.currents(orders, x[:count] + 1j * x[count:-2], x[-2:])

        steps = DIFFERENCE_STEP * np.eye(len(point))
        return np.array([at(point + dx) - at(point - dx) for dx in steps]).T / (2 * DIFFERENCE_STEP)

    def objection(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> str:
        """Why this operating point is outside the device's model, or "" if it is inside."""
        return ""

    def describe(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> dict[str, float]:
        """Its own columns in the result's table of converters."""
        return {"control_1": float(controls[0]), "control_2": float(controls[1])}
