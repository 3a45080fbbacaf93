"""The synchronous machine: a rotor that swings, and two axes of up to two windings each.

One set of equations serves all three models. A salient rotor lacks the slow winding of the q
axis, and a classical machine has no windings at all: its flux stays where it started.
The stator has no transients and no speed terms. Everything is on the machine's own base.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from gridstudies.arrays import Array, Floats, Ints
from gridstudies.network.schema.types import Finding
from gridstudies.oscillation.diagram import Device, Diagram, given, ratio
from gridstudies.oscillation.saturation import quadratic

_CLASSICAL = ("h_s", "xd_tr_pu")
_SALIENT = (
    *_CLASSICAL,
    *("xl_pu", "xd_pu", "xd_sub_pu", "xq_pu", "td0_tr_s", "td0_sub_s", "tq0_sub_s"),
)
NEEDS = {"classical": _CLASSICAL, "salient": _SALIENT, "round": (*_SALIENT, "xq_tr_pu", "tq0_tr_s")}


@dataclass(frozen=True)
class Axis:
    """Reactances X, X', X'' and Xl, and the time constants of the slow and the fast winding.

    The states are `e`, the flux behind X', and `psik`, the fast winding's flux.
    """

    e: str
    psik: str
    x: Floats
    x_tr: Floats
    x_sub: Floats
    xl: Floats
    ta_s: Floats
    tb_s: Floats

    def flux(self, d: Diagram) -> Array:
        """psi'' = [(X'' - Xl) e + (X' - X'') psik] / (X' - Xl)"""
        weighted = (self.x_sub - self.xl) * d[self.e] + (self.x_tr - self.x_sub) * d[self.psik]
        return weighted / (self.x_tr - self.xl)

    def start(self, d: Diagram, flux: Array, i: Array) -> None:
        d[self.e] = flux + (self.x_tr - self.x_sub) * i
        d[self.psik] = d[self.e] - (self.x_tr - self.xl) * i

    def run(self, d: Diagram, drive: Array, i: Array) -> None:
        """r = e - psik - (X' - Xl) i
        Ta de/dt = drive - e - (X - X') [i + (X' - X'') r / (X' - Xl)^2]
        Tb dpsik/dt = r
        """
        e, span = d[self.e], self.x_tr - self.xl
        r = e - d[self.psik] - span * i
        reaction = (self.x - self.x_tr) * (i + (self.x_tr - self.x_sub) * r / span**2)
        d.integrate(self.e, drive - e - reaction, self.ta_s)
        d.integrate(self.psik, r, self.tb_s)


def winding_time_constants(
    x: Floats, x_tr: Floats, x_sub: Floats, xl: Floats, slow_s: Floats, fast_s: Floats
) -> tuple[Floats, Floats]:
    """Ta and Tb for which the open-circuited axis decays with exactly these time constants.

    Its characteristic equation gives Ta Tb = T'o T''o and Ta + k Tb = T'o + T''o, where
    k = 1 + (X - X') (X' - X'') / (X' - Xl)^2. NaN where no real windings do it.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        k = 1 + (x - x_tr) * (x_tr - x_sub) / (x_tr - xl) ** 2
        total = slow_s + fast_s
        ta_s = (total + np.sqrt(total**2 - 4 * k * slow_s * fast_s)) / 2
        return ta_s, slow_s * fast_s / ta_s


def _axis(p: SimpleNamespace, name: str, e: str) -> Axis:
    """The `d` or the `q` axis. A winding that a model lacks gets a time constant of 0."""
    column = vars(p)
    wound = p.model != "classical"
    two = wound if name == "d" else p.model == "round"
    x = np.where(wound, column[f"x{name}_pu"], p.xd_tr_pu)
    x_tr = np.where(two, column[f"x{name}_tr_pu"], x)
    x_sub = np.where(wound, given(column[f"x{name}_sub_pu"], p.xd_sub_pu), x)
    reactances = x, x_tr, x_sub, np.where(wound, p.xl_pu, 0.0)
    slow_s = np.where(two, column[f"t{name}0_tr_s"], 0.0)
    fast_s = np.where(wound, column[f"t{name}0_sub_s"], 0.0)
    exact = winding_time_constants(*reactances, slow_s, fast_s)
    ta_s, tb_s = np.where(two & (p.time_constants == "exact"), exact, (slow_s, fast_s))
    return Axis(e, f"psik{name}", *reactances, ta_s, tb_s)


class Machines(Device):
    """All the machines. They take the current `i_re`, `i_im`, the `field` voltage and the
    mechanical `torque`; they give `vt`, `power`, and the voltage `e_re`, `e_im` behind X''d."""

    table = "machines"

    def __init__(self, rows: Ints, p: SimpleNamespace, frequency_hz: float) -> None:
        super().__init__(rows, p)
        self.synchronous_rad_s = 2 * np.pi * frequency_hz
        self.d_axis, self.q_axis = _axis(p, "d", "eq_tr"), _axis(p, "q", "ed_tr")
        self.impedance_pu = p.ra_pu + 1j * self.d_axis.x_sub
        self.saliency_pu = self.q_axis.x_sub - self.d_axis.x_sub
        saturates = p.model != "classical"
        self.saturation = quadratic(1.0, p.s10 * saturates, 1.2, p.s12 * saturates)
        self.round = p.model == "round"
        self.q_saturation = (self.q_axis.x - self.q_axis.xl) / (self.d_axis.x - self.d_axis.xl)

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        column = vars(p) | {"xq_sub_pu": given(p.xq_sub_pu, p.xd_sub_pu)}
        d_axis = ("xd_pu", "xd_tr_pu", "xd_sub_pu", "xl_pu"), ("td0_tr_s", "td0_sub_s")
        q_axis = ("xq_pu", "xq_tr_pu", "xq_sub_pu", "xl_pu"), ("tq0_tr_s", "tq0_sub_s")
        wound, salient = p.model != "classical", p.model == "salient"
        for rows, descending in (
            *((wound, names) for names in d_axis),
            *((p.model == "round", names) for names in q_axis),
            (salient, ("xq_pu", "xq_sub_pu", "xl_pu")),
        ):
            for larger, smaller in pairwise(descending):
                cause = f"is above {larger}, which is not physical: {_symbol(smaller)} must not "
                yield (
                    rows & (column[smaller] > column[larger]),
                    smaller,
                    f"{cause}exceed {_symbol(larger)}",
                )
        for model, names in NEEDS.items():
            for name in (name for name in names if name != "xl_pu"):
                yield (p.model == model) & (column[name] == 0), name, "must be positive"
        yield wound & (p.xq_sub_pu == 0), "xq_sub_pu", "must be positive"
        yield wound & (p.s10 > p.s12), "s10", "is above s12"
        for name in "dq":
            axis = _axis(p, name, "")
            yield wound & (axis.x_tr == axis.xl), "xl_pu", f"must be below X'{name}"
            known = np.isfinite(axis.x + axis.x_tr + axis.x_sub + axis.xl)
            known &= np.isfinite(column[f"t{name}0_tr_s"] + column[f"t{name}0_sub_s"])
            cause = f"is too close to t{name}0_tr_s: no machine has these `exact` time constants"
            yield known & np.isnan(axis.ta_s), f"t{name}0_sub_s", cause

    def start(self, d: Diagram) -> None:
        """From the terminal voltage `v_re`, `v_im` and the current."""
        v, i = d["v_re"] + 1j * d["v_im"], d["i_re"] + 1j * d["i_im"]
        behind = v + self.impedance_pu * i
        # In the steady state the q axis lies along V + (Ra + j Xq) I, with Xq as saturated.
        s_q = self.round * self.q_saturation * self.saturation(abs(behind)) / abs(behind)
        xq = self.q_axis.x_sub + (self.q_axis.x - self.q_axis.x_sub) / (1 + s_q)
        d["delta"] = np.angle(v + (self.p.ra_pu + 1j * xq) * i)
        to_rotor = 1j * np.exp(-1j * d["delta"])  # a phasor times this is d + j q
        i, behind = i * to_rotor, behind * to_rotor
        self.d_axis.start(d, behind.imag, i.real)
        self.q_axis.start(d, self.saliency_pu * i.imag - behind.real, i.imag)
        self.stator(d)
        d["torque"] = d["power"]
        d["field"] = d["eq_tr"] + (self.d_axis.x - self.d_axis.x_tr) * i.real + d["saturation_d"]

    def stator(self, d: Diagram) -> None:
        """What follows at once from the fluxes and the current."""
        sin, cos, ra = np.sin(d["delta"]), np.cos(d["delta"]), self.p.ra_pu
        d["id"] = i_d = d["i_re"] * sin - d["i_im"] * cos
        d["iq"] = i_q = d["i_re"] * cos + d["i_im"] * sin
        flux_d, flux_q = self.d_axis.flux(d), self.q_axis.flux(d)
        psi_d, psi_q = flux_d - self.d_axis.x_sub * i_d, flux_q - self.q_axis.x_sub * i_q
        d["vt"] = np.sqrt((-ra * i_d - psi_q) ** 2 + (-ra * i_q + psi_d) ** 2)
        d["power"] = psi_d * i_q - psi_q * i_d  # across the air gap; it equals the torque
        e_d, e_q = self.saliency_pu * i_q - flux_q, flux_d
        d["e_re"], d["e_im"] = e_d * sin + e_q * cos, e_q * sin - e_d * cos

        # A round rotor saturates with its whole subtransient flux; a salient one with E'q.
        level = np.where(self.round, np.sqrt(e_d**2 + e_q**2), d["eq_tr"])
        extra = self.saturation(level)
        d["saturation_d"] = extra * np.where(self.round, flux_d / level, 1.0)
        d["saturation_q"] = extra * self.round * self.q_saturation * flux_q / level

    def swing(self, d: Diagram) -> None:
        """2H dw/dt = Tm - Te - D w and d delta/dt = ws w, for the speed deviation w."""
        d["accelerating_power"] = d["torque"] + d["torque_step"] - d["power"]
        net = d["accelerating_power"] - self.p.d_pu * d["speed"]
        d["acceleration"] = ratio(net, 2 * self.p.h_s)
        d.integrate("delta", self.synchronous_rad_s * d["speed"], 1.0)
        d.integrate("speed", d["acceleration"], 1.0)

    def run(self, d: Diagram) -> None:
        """The rotor windings."""
        self.d_axis.run(d, d["field"] - d["saturation_d"], d["id"])
        self.q_axis.run(d, -d["saturation_q"], d["iq"])


def _symbol(column: str) -> str:
    """A column as it is written in print: X''d for `xd_sub_pu`."""
    name, *rest = column.split("_")
    return name[0].upper() + {"tr": "'", "sub": "''"}.get(rest[0], "") + name[1:]
