"""The response in time, from the same nonlinear equations and with all limits acting."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from gridstudies.arrays import Floats
from gridstudies.errors import InputError, StudyError
from gridstudies.network import Case
from gridstudies.oscillation.system import Conditions, System
from gridstudies.result import Result

SIGNALS = {
    "speed_pu": "speed",
    "angle_deg": "delta",
    "vt_pu": "vt",
    "power_pu": "power",
    "efd_pu": "field",
    "vs_pu": "vs",
}
MOST_SAMPLES = 1_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """Each table has a row for each time and a column for each machine, on its own base: speed
    deviation, rotor angle, terminal voltage, air-gap power, field voltage and stabilizer output.

    If a machine slipped a pole, the run ended there, at `out_of_step_s`; otherwise that is None.
    """

    speed_pu: pd.DataFrame
    angle_deg: pd.DataFrame
    vt_pu: pd.DataFrame
    power_pu: pd.DataFrame
    efd_pu: pd.DataFrame
    vs_pu: pd.DataFrame
    out_of_step_s: float | None

    def summary(self) -> str:
        if self.out_of_step_s is not None:
            return f"OUT OF STEP after {self.out_of_step_s:.2f} s; the simulation ends there."
        peaks = self.speed_pu.abs().max().round(9)
        return (
            f"The machines stay in step for {self.speed_pu.index[-1]:g} s. The largest speed "
            f"deviation is {peaks.max():.4f} pu, at generator {peaks.idxmax()}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in SIGNALS}

    def scalars(self) -> dict[str, Any]:
        return {"out_of_step_s": self.out_of_step_s}


def simulate(
    case: Case,
    *,
    seconds: float = 10.0,
    generator: int | None = None,
    speed_step_pu: float = 0.0,
    vref_step_pu: float = 0.0,
    torque_step_pu: float = 0.0,
    fault_bus: int | None = None,
    fault_s: float = 0.1,
    stabilizers_from_s: float = 0.0,
    sample_s: float = 0.02,
) -> Simulation:
    """Disturb the operating point at time 0, and follow the machines for some `seconds`.

    The steps are in one `generator`'s speed, voltage set point or shaft torque. A bolted
    three-phase fault at `fault_bus` lasts `fault_s`, and leaves the network as it was.
    Stabilizers are switched in at `stabilizers_from_s`.
    """
    if not (0 < sample_s <= seconds <= MOST_SAMPLES * sample_s):
        raise InputError(f"seconds must be from 1 to {MOST_SAMPLES} times a positive sample_s")
    if not (fault_s >= 0 and stabilizers_from_s >= 0):
        raise InputError("fault_s and stabilizers_from_s must not be negative")
    steps = np.array([speed_step_pu, vref_step_pu, torque_step_pu])
    if not np.isfinite(steps).all() or (steps.any() and generator is None):
        raise InputError("a step needs a finite size, and the generator that it acts on")
    system = System(case)
    target = np.zeros(system.size)
    if generator is not None:
        target[system.position(generator)] = 1.0
        if vref_step_pu and not system.fleet.regulated[generator - 1]:
            raise InputError(f"generator {generator} has no exciter, so no set point to step")
    faulted = system.coupling
    if fault_bus is not None:
        at = case.positions("buses", fault_bus)
        if not system.flow.network.live[at].all():
            raise InputError(f"bus {fault_bus} is not energised, so a fault there does nothing")
        faulted = system.reduce(at)

    x = system.x0.copy()
    x[system.where["speed"]] += speed_step_pu * target
    times = np.arange(int(seconds / sample_s + 1e-9) + 1) * sample_s
    times = np.minimum(times.round(12), seconds)
    events = sorted({0.0, min(fault_s, seconds), min(stabilizers_from_s, seconds), seconds})
    samples, out_of_step_s = [], None
    for begin, end in pairwise(events):
        conditions = Conditions(
            faulted if begin < fault_s else system.coupling,
            limited=True,
            stabilizers=begin >= stabilizers_from_s,
            vref_step=vref_step_pu * target,
            torque_step=torque_step_pu * target,
        )
        run = _integrate(system, conditions, x, begin, end)
        x, last = run.y[:, -1] + system.x0, run.t[-1]
        for time in times[(times >= begin) & ((times < last) | (last == seconds))]:
            values = system.evaluate(run.sol(time) + system.x0, conditions).values
            samples.append([values[name] for name in SIGNALS.values()])
        if run.status == 1:
            out_of_step_s = float(last)
            break

    index = pd.Index(times[: len(samples)], name="time_s")
    tables = {
        name: pd.DataFrame(values, index, system.generators)
        for name, values in zip(SIGNALS, np.swapaxes(samples, 0, 1), strict=True)
    }
    tables["angle_deg"] = tables["angle_deg"] * 180 / np.pi
    return Simulation(**tables, out_of_step_s=out_of_step_s)


def _integrate(system: System, conditions: Conditions, x: Floats, begin: float, end: float) -> Any:
    """Runge-Kutta on the departure from the operating point, so that small swings are accurate."""
    angles, reference = system.where["delta"], system.reference

    def slip(_: float, departure: Floats) -> float:
        """Positive once a rotor is a whole turn from its reference."""
        turned = departure[angles]
        return abs(turned - np.where(reference < 0, 0.0, turned[reference])).max() - 2 * np.pi

    slip.terminal = True  # type: ignore[attr-defined]
    run = solve_ivp(
        lambda _, departure: system.rates(system.x0 + departure, conditions),
        (begin, end),
        x - system.x0,
        rtol=1e-5,
        atol=1e-8,
        events=slip,
        dense_output=True,
    )
    if not run.success:
        raise StudyError(f"the simulation failed at {run.t[-1]:.3f} s: {run.message}")
    return run
