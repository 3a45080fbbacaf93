"""Governors, stabilizers and exciters. To add one, write a class and list it in `CONTROLLERS`.

A governor writes `torque`. A stabilizer writes `vs`. An exciter reads it and writes `field`.
Each may read the machine's `speed`, `acceleration`, `power`, `accelerating_power` and `vt`.
"""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np

from gridstudies.arrays import Array, Floats
from gridstudies.network.schema.types import Finding
from gridstudies.oscillation.diagram import Device, Diagram, given
from gridstudies.oscillation.saturation import exponential, quadratic


def _lead_without_lag(p: SimpleNamespace, lead: str, lag: str) -> Finding:
    rows = (getattr(p, lead) > 0) & (getattr(p, lag) == 0)
    return rows, lag, f"must be positive: the lead {lead} cannot be realised without a lag"


def _crossed(p: SimpleNamespace, low: str, high: str) -> Finding:
    return getattr(p, low) > getattr(p, high), low, f"is above {high}"


class SteamGovernor(Device):
    """TGOV1: a droop, a limited valve and a reheat turbine."""

    table, model, needs = "governors", "steam", ("r_pu",)

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield p.r_pu == 0, "r_pu", "must be positive"
        yield _lead_without_lag(p, "t2_s", "t3_s")
        yield _crossed(p, "vmin_pu", "vmax_pu")

    def start(self, d: Diagram) -> None:
        self.setpoint = d["torque"]

    def run(self, d: Diagram) -> None:
        p, speed = self.p, d["speed"]
        valve = d.lag("valve", self.setpoint - speed / p.r_pu, p.t1_s, (p.vmin_pu, p.vmax_pu))
        d["torque"] = d.lead_lag("reheater", valve, p.t2_s, p.t3_s) - p.dt_pu * speed


class Stabilizer(Device):
    """What stabilizers share: a gain, limits, and no output in the steady state."""

    table, needs = "stabilizers", ("gain", "tw_s")

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield p.tw_s == 0, "tw_s", "must be positive"
        yield p.vsmax_pu < 0, "vsmax_pu", "must not be negative"
        yield p.vsmin_pu > 0, "vsmin_pu", "must not be positive"

    def start(self, d: Diagram) -> None:
        """There is no set point."""


class LeadLagStabilizer(Stabilizer):
    """Vs = K s Tw / (1 + s Tw), times up to three stages (1 + s T1) / (1 + s T2)."""

    model = "lead_lag"
    STAGES = (("t1_s", "t2_s"), ("t3_s", "t4_s"), ("t5_s", "t6_s"))

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield from Stabilizer.faults(p)
        yield from (_lead_without_lag(p, *stage) for stage in LeadLagStabilizer.STAGES)

    def run(self, d: Diagram) -> None:
        p = self.p
        power = np.where(p.signal == "power", d["power"], d["accelerating_power"])
        u = d.washout("washout", np.where(p.signal == "speed", d["speed"], power), p.tw_s)
        for number, (lead, lag) in enumerate(self.STAGES, start=1):
            u = d.lead_lag(f"stage{number}", u, getattr(p, lead), getattr(p, lag))
        d["vs"] = d.limit("vs", p.gain * u, (p.vsmin_pu, p.vsmax_pu))


class DerivativeStabilizer(Stabilizer):
    """The chapter's: Vs = K s Tw (1 + s T1) on speed. Alone it is improper. But s on speed is the
    acceleration, and the amplifier's lag can take the lead, which is handed on as `vs_lead`."""

    model = "derivative"

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield from Stabilizer.faults(p)
        yield p.signal != "speed", "signal", "a `derivative` stabilizer acts on speed only"
        for name in ("t2_s", "t3_s", "t4_s", "t5_s", "t6_s"):
            yield getattr(p, name) > 0, name, "has no place in a `derivative` stabilizer"

    def run(self, d: Diagram) -> None:
        p = self.p
        d["vs"] = d.limit("vs", p.gain * p.tw_s * d["acceleration"], (p.vsmin_pu, p.vsmax_pu))
        d["vs_lead"] = p.t1_s * d["vs"]


class Exciter(Device):
    """What exciters share: the voltage regulator."""

    table = "exciters"

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield p.ka == 0, "ka", "must be positive"
        yield (p.kf > 0) & (p.tf_s == 0), "tf_s", "must be positive where kf is"
        yield _lead_without_lag(p, "tc_s", "tb_s")
        yield _crossed(p, "vrmin_pu", "vrmax_pu")

    def hold(self, d: Diagram, vr: Floats, ceiling: Floats | float = np.inf) -> None:
        """Choose the set point that gives this output, and complete the limits."""
        self.setpoint = d["vt"] + vr / self.p.ka
        self.vrmax = given(self.p.vrmax_pu, ceiling)
        self.vrmin = given(self.p.vrmin_pu, -self.vrmax)

    def regulate(self, d: Diagram, efd: Array) -> Array:
        """VR = KA / (1 + s TA) (1 + s TC) / (1 + s TB) [Vref - Vt + Vs - Efd s KF / (1 + s TF)]"""
        p, tf_s = self.p, np.where(self.p.kf > 0, self.p.tf_s, 0.0)
        feedback = d.washout("feedback", efd, tf_s) * p.kf / np.where(tf_s > 0, tf_s, 1.0)
        measured = d.lag("transducer", d["vt"], p.tr_s)
        error = self.setpoint + d["vref_step"] - measured + d["vs"] - feedback
        error = d.lead_lag("compensator", error, p.tc_s, p.tb_s)
        supply = np.where(p.bus_fed, d["vt"].real, 1.0)
        limits = self.vrmin * supply, self.vrmax * supply
        return d.lag("vr", p.ka * error, p.ta_s, limits, lead=p.ka * d["vs_lead"])


class StaticExciter(Exciter):
    """SEXS, ST1: the regulator's output is the field voltage."""

    model, needs = "static", ("ka",)

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield from Exciter.faults(p)
        yield (p.kf > 0) & (p.ta_s == 0), "ta_s", "must be positive where kf is"

    def start(self, d: Diagram) -> None:
        d["vr"] = d["field"]
        self.hold(d, d["field"])

    def run(self, d: Diagram) -> None:
        d["field"] = self.regulate(d, d["vr"])


class DcExciter(Exciter):
    """IEEE type 1: TE dEfd/dt = VR - (KE + SE(Efd)) Efd."""

    model, needs = "dc", ("ka", "te_s")

    @staticmethod
    def points(p: SimpleNamespace) -> tuple[Floats, Floats]:
        """The field voltages at which the saturation is given."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ceiling = np.where(np.isfinite(p.efdmax_pu), p.efdmax_pu, p.vrmax_pu / (p.ke + p.se2))
        e2 = given(p.e2_pu, np.where(np.isfinite(ceiling) & (ceiling > 0), ceiling, np.nan))
        return given(p.e1_pu, 0.75 * e2), e2

    @staticmethod
    def faults(p: SimpleNamespace) -> Iterator[Finding]:
        yield from Exciter.faults(p)
        yield p.te_s == 0, "te_s", "must be positive; without it the model is `static`"
        yield _crossed(p, "efdmin_pu", "efdmax_pu")
        (e1, e2), saturates = DcExciter.points(p), p.se1 + p.se2 > 0
        yield saturates & np.isnan(e2), "e2_pu", "is not given, and does not follow from the limits"
        falls = (e1 == e2) | ((p.se2 - p.se1) * (e2 - e1) < 0)
        yield saturates & falls, "se2", "saturation must rise with the field voltage"
        through_zero = saturates & (p.saturation == "exponential") & (p.se1 * p.se2 == 0)
        yield through_zero, "saturation", "an exponential cannot pass through 0: use `quadratic`"

    def start(self, d: Diagram) -> None:
        p, efd, saturates = self.p, d["field"], self.p.se1 + self.p.se2 > 0
        e1, e2 = np.where(saturates, self.points(p), 0.0)
        self.curves = quadratic(e1, p.se1, e2, p.se2), exponential(e1, p.se1, e2, p.se2)
        self.ke = given(p.ke, -self.saturation(efd) / efd)
        d["efd"], top = efd, np.maximum(e1, e2)
        ceiling = np.where(saturates, self.ke * top + self.saturation(top), np.inf)
        self.hold(d, self.ke * efd + self.saturation(efd), ceiling)

    def saturation(self, efd: Array) -> Array:
        """SE(Efd) Efd"""
        return np.where(self.p.saturation == "quadratic", *(curve(efd) for curve in self.curves))

    def run(self, d: Diagram) -> None:
        limits = self.p.efdmin_pu, self.p.efdmax_pu
        d["field"] = efd = d.limit("efd", d["efd"], limits)
        surplus = self.regulate(d, efd) - self.ke * efd - self.saturation(efd)
        d.integrate("efd", surplus, self.p.te_s, limits)


CONTROLLERS: list[type[Device]] = [
    SteamGovernor,
    LeadLagStabilizer,
    DerivativeStabilizer,
    DcExciter,
    StaticExciter,
]
