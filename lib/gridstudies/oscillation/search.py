"""The chapter's pole search (AESOPS): shake one rotor until it takes no torque to keep it going."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.errors import ConvergenceError, InputError
from gridstudies.network import Case
from gridstudies.oscillation.spectrum import damping_ratio
from gridstudies.oscillation.system import System
from gridstudies.result import Result

DRIVEN_SPEED_PU = 0.01
HISTORY = ["iteration", "real", "imag", "hz", "torque_real_pu", "torque_imag_pu"]


@dataclass(frozen=True, repr=False, eq=False)
class PoleSearch(Result):
    """A converged search. A row of `history` holds a new estimate, and the external torque (on
    the system base) that the estimate before it took. `speeds` are the last speed phasors."""

    eigenvalue: complex
    generator: int
    history: pd.DataFrame
    speeds: pd.DataFrame

    def summary(self) -> str:
        s = self.eigenvalue
        return (
            f"Driving generator {self.generator} at bus {self.speeds.at[self.generator, 'bus']}, "
            f"the search converged in {len(self.history)} iterations to "
            f"{round(s.real, 4) + 0.0:.4f} ± j{s.imag:.4f}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"history": self.history, "speeds": self.speeds}

    def scalars(self) -> dict[str, Any]:
        return {
            "converged": True,
            "generator": self.generator,
            "eigenvalue": self.eigenvalue,
            "damping_ratio": damping_ratio(np.array(self.eigenvalue)),
        }


def search_pole(
    case: Case,
    *,
    generator: int,
    start_hz: float = 1.0,
    tolerance: float = 1e-3,
    max_iterations: int = 30,
) -> PoleSearch:
    """Find one electromechanical mode by driving a generator, from an undamped first guess.

    The search ends when the estimate moves by less than `tolerance` (in 1/s). Otherwise it raises
    a `ConvergenceError`, whose `history` is the iteration table.
    """
    if not (0 < start_hz < np.inf and tolerance > 0 and max_iterations >= 1):
        raise InputError("start_hz, tolerance and max_iterations must be positive")
    system = System(case)
    driven, linear = system.position(generator), system.linearise()
    shaft = linear.b_torque[:, driven] / system.rating_pu[driven]
    speed, s = system.where["speed"], 2j * np.pi * start_hz
    rows: list[tuple[float, ...]] = []

    def history() -> pd.DataFrame:
        return pd.DataFrame(rows, columns=HISTORY).set_index("iteration")

    why = f"in {max_iterations} iterations"
    for iteration in range(1, max_iterations + 1):
        # (s - A) x = b Tx. The driven rotor's speed is given, so Tx takes its place as an unknown.
        matrix = s * np.eye(len(shaft)) - linear.a
        known = -DRIVEN_SPEED_PU * matrix[:, speed[driven]]
        matrix[:, speed[driven]] = -shaft
        speeds = np.linalg.solve(matrix, known)[speed]
        torque, speeds[driven] = speeds[driven], DRIVEN_SPEED_PU
        # One rotor with the same kinetic energy would need Tx / speed = M s + D + K / s.
        m = np.sum(system.inertia_s * (speeds.real / DRIVEN_SPEED_PU) ** 2)
        rest = torque / DRIVEN_SPEED_PU - m * s
        k = rest.imag / (1 / s).imag
        d = rest.real - k * (1 / s).real
        if not 4 * m * k > d**2:
            why = f"at iteration {iteration}: the equivalent rotor does not oscillate"
            break
        # Its own pole is the next estimate: the upper root of M s^2 + D s + K.
        previous, s = s, complex(-d, np.sqrt(4 * m * k - d**2)) / (2 * m)
        rows.append((iteration, s.real, s.imag, s.imag / (2 * np.pi), torque.real, torque.imag))
        if abs(s - previous) < tolerance:
            table = {"bus": system.bus, "real_pu": speeds.real, "imag_pu": speeds.imag}
            return PoleSearch(s, generator, history(), pd.DataFrame(table, system.generators))
    raise ConvergenceError(
        f"the pole search from {start_hz:g} Hz did not converge {why}. Start nearer to the mode, "
        "or drive a machine that takes more part in it",
        history(),
    )
