"""A row of the table of converters as a device. Its controls are the firing angle and the emf."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from gridstudies.arrays import Complexes, Floats, Ints
from gridstudies.harmonics.bridge import SIXTH, Bridge
from gridstudies.harmonics.device import Device
from gridstudies.harmonics.network import sequence
from gridstudies.network import Case
from gridstudies.network.schema.harmonics import OWN_BUS

WAITS = np.linspace(0, SIXTH, 5)  # where the end of a valve's wait is looked for
SMOOTH = 1e12  # Xd / Xc that stands for an infinite inductance
NO_LOAD = 3 * np.sqrt(3) / np.pi  # mean DC voltage for a peak phase voltage of 1


class Converter(Device):
    """A six-pulse line-commutated converter, fired at equal intervals."""

    def __init__(self, case: Case, position: int) -> None:
        row = {name: column[position] for name, column in case.columns("converters").items()}
        sync_bus = None if row["sync_bus"] == OWN_BUS else row["sync_bus"]
        super().__init__(row["bus"], row["p_mw"], row["q_mvar"], sync_bus)
        kv = row["ac_kv"]
        if np.isnan(kv):
            kv = case.columns("buses")["base_kv"][case.positions("buses", self.bus)[0]]
        base_ohm = kv**2 / case.base_mva
        self.peak_kv = kv * np.sqrt(2 / 3)
        self.peak_ka = self.peak_kv / base_ohm
        self.xc, self.r = row["xc_ohm"] / base_ohm, row["r_dc_ohm"] / base_ohm
        xd_ohm = 2e-3 * np.pi * case.settings["frequency_hz"] * row["l_dc_mh"]
        self.xd = np.fmin(xd_ohm / base_ohm, SMOOTH * self.xc)
        self.shift = np.radians(row["shift_deg"])
        self.alpha, self.emf = np.radians(row["alpha_deg"]), row["e_dc_kv"] / self.peak_kv
        self._last: tuple[bytes, Any] = b"", None
        wanted = iter("pq")
        self.targets = (
            next(wanted) if np.isnan(self.alpha) else "",
            next(wanted) if np.isnan(self.emf) else "",
        )

    def start(self, voltage_pu: complex, power_pu: complex) -> tuple[float, float]:
        """From the formulas for a smooth DC current, in which 1.5 P = Vd Id:

        Vd = Vd0 cos(alpha) - 3/pi Xc Id = E + R Id
        """
        vd0, drop, power = NO_LOAD * abs(voltage_pu), 3 / np.pi * self.xc, 1.5 * power_pu.real
        lead = np.angle(voltage_pu)  # of its own voltage over the one that times the firing
        if self.targets == ("", ""):
            return self.alpha, self.emf
        if self.targets == ("", "p"):
            vd_open = vd0 * np.cos(max(self.alpha + lead, 0))
            current = _current_for(power, vd_open, -drop)
            return self.alpha, vd_open - (drop + self.r) * current
        if self.targets == ("p", ""):
            current, emf = _current_for(power, self.emf, self.r), self.emf
        else:
            current = 1.5 * abs(power_pu) / vd0
            emf = power / current - self.r * current
        cosine = (emf + (self.r + drop) * current) / vd0
        return np.arccos(np.clip(cosine, -0.99, 0.99)) - lead, emf

    def _bridge(self, orders: Ints, voltage: Complexes, alpha: float, emf: float) -> Bridge:
        seen = voltage * self._turn(orders, alpha)
        return Bridge(self.xc, self.xd, self.r, orders, seen[None], np.array([emf]))

    def _turn(self, orders: Ints, alpha: float) -> Complexes:
        """From the bus's phasors to the bridge's: through the transformer, and on in time to
        alpha after the natural commutation point, which is 60° past the peak of the valves' va."""
        return np.exp(1j * (orders * (SIXTH + alpha + self.shift) - sequence(orders) * self.shift))

    def _operating(
        self, orders: Ints, voltage: Complexes, controls: Floats
    ) -> tuple[float, Bridge]:
        """The angle at which a valve starts to conduct, and the bridge from then on."""
        point = voltage.tobytes() + controls.tobytes()
        if point != self._last[0]:  # each point is asked for its currents, then their derivatives
            self._last = point, self._fire(orders, voltage, *controls)
        return self._last[1]

    def _fire(
        self, orders: Ints, voltage: Complexes, alpha: float, emf: float
    ) -> tuple[float, Bridge]:
        """A valve that is fired at a given angle waits, like a diode, to be forward-biased."""
        fired = cache(lambda angle: self._bridge(orders, voltage, angle, emf))
        if not self.targets[0] and fired(alpha).forward_voltage < 0:
            for early, late in pairwise(alpha + WAITS):
                if fired(late).forward_voltage > 0:
                    alpha = brentq(lambda a: fired(a).forward_voltage, early, late, xtol=1e-13)
                    break
        return alpha, fired(alpha)

    def currents(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> Complexes:
        alpha, bridge = self._operating(orders, voltage_pu, controls)
        return bridge.currents(bridge.overlap)[0] / self._turn(orders, alpha)

    def derivatives(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> Complexes:
        """Exact. A valve that switches at zero current or zero voltage can do so a little early or
        late to no effect. With the instants held the circuit is linear, so each derivative is its
        response to a unit input. Firing later is the same as advancing the voltage, by jhV, and
        delaying the current that results, by -jhI."""
        alpha, bridge = self._operating(orders, voltage_pu, controls)
        turn, unit = self._turn(orders, alpha), np.eye(len(orders))
        inputs = np.vstack([unit, 1j * unit, 1j * orders * voltage_pu, 0 * orders])
        linear = replace(bridge, voltage=inputs * turn, emf=np.eye(len(inputs))[-1])
        responses = linear.currents(bridge.overlap)
        responses[-2] -= 1j * orders * bridge.currents(bridge.overlap)[0]
        return (responses / turn).T

    def objection(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> str:
        alpha, bridge = self._operating(orders, voltage_pu, controls)
        firing = f"at a firing angle of {np.degrees(alpha):.1f}°"
        if bridge.overlap == SIXTH and alpha > 2 * SIXTH:
            return f"commutation fails {firing}: fire earlier, or lower the current or xc_ohm"
        if bridge.overlap == SIXTH:
            return f"the overlap passes 60° {firing}: lower the current or xc_ohm"
        if _dc_current(bridge)[1] <= 0:
            return (
                f"the DC current falls to zero {firing} (discontinuous conduction): "
                "raise l_dc_mh or the load"
            )
        if bridge.forward_voltage < -1e-9:
            return (
                f"its valves are not forward-biased {firing}: it is asked for more active power, "
                "or less reactive power, than it can draw"
            )
        return ""

    def describe(self, orders: Ints, voltage_pu: Complexes, controls: Floats) -> dict[str, float]:
        alpha, bridge = self._operating(orders, voltage_pu, controls)
        mean, least, most = _dc_current(bridge)
        return {
            "alpha_deg": np.degrees(alpha),
            "overlap_deg": np.degrees(bridge.overlap),
            "e_dc_kv": controls[1] * self.peak_kv,
            "v_dc_kv": (controls[1] + self.r * mean) * self.peak_kv,
            "i_dc_ka": mean * self.peak_ka,
            "ripple_percent": 100 * (most - least) / mean,
        }


def _dc_current(bridge: Bridge) -> tuple[float, float, float]:
    """Its mean, least and greatest value."""
    _, weights, phases = bridge.waveforms(bridge.overlap)
    current = -phases[2, 0]
    return current @ weights / SIXTH, current.min(), current.max()


def _current_for(power: float, voltage: float, resistance: float) -> float:
    """The least positive I with (voltage + resistance I) I = power; failing that, a rough size."""
    roots = np.roots([resistance, voltage, -power])
    return min((root.real for root in roots if root.real > 0), default=abs(power))
