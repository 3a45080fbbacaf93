"""The load flow of a case: choose a start, iterate, apply reactive limits, judge the outcome."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridstudies.arrays import Complexes, Ints
from gridstudies.errors import ConvergenceError, InputError, check_choice, listing, warn
from gridstudies.loadflow.newton import MAX_ITERATIONS, TOLERANCE_PU, Attempt, Equations, newton
from gridstudies.loadflow.result import LoadFlow, history_table
from gridstudies.loadflow.start import STARTS, starting_points
from gridstudies.network import Case, Network

IMPLAUSIBLE_PU = 0.5  # below it, a solution is probably on the lower half of the nose curve
MAX_LIMIT_ROUNDS = 50


def load_flow(
    case: Case,
    *,
    q_limits: bool = False,
    start: str = "auto",
    tolerance_pu: float = TOLERANCE_PU,
    max_iterations: int = MAX_ITERATIONS,
) -> LoadFlow:
    """Solve the AC load flow, or raise a `ConvergenceError` that says where the mismatch is.

    `start` is "stored" (the case's voltages), "flat" (turned by the phase shifts), "dc", or "auto",
    which tries them in that order until one gives a plausible solution. With `q_limits`, a `pv`
    bus whose generators together pass a reactive limit is held at it; a slack bus never is.
    """
    check_choice("start", start, STARTS)
    if not tolerance_pu > 0 or max_iterations < 1:
        raise InputError("tolerance_pu and max_iterations must be positive")
    network = Network.of(case)
    if not network.live.any():
        raise InputError("no generator is in service: add one at the slack bus")
    for caution in network.cautions():
        warn(caution)

    equations = Equations(network.ybus, network.pv, network.pq)
    attempts: dict[str, Attempt] = {}
    for name, voltage in starting_points(case, network, start):
        attempts[name] = newton(
            equations, network.injection_pu, voltage, tolerance_pu, max_iterations
        )
        if attempts[name].converged and not len(_collapsed(network, attempts[name])):
            break
    else:
        name = next((name for name in attempts if attempts[name].converged), "")
    if not name:
        tried = f"from the {' or '.join(attempts)} start"
        raise _divergence(network, attempts.values(), tried)

    rounds, limited = [attempts[name]], np.zeros(network.size, dtype=int)
    if q_limits:
        rounds, limited = _within_q_limits(case, network, rounds[0], tolerance_pu, max_iterations)
    if len(low := _collapsed(network, rounds[-1])):
        warn(
            f"the voltage is {abs(rounds[-1].voltage_pu[low[0]]):.3f} pu at bus "
            f"{network.bus[low[0]]}: this is probably a low-voltage solution of the equations, "
            "not the operating point; try another start"
        )
    return LoadFlow(case, network, rounds[-1].voltage_pu, name, tuple(rounds), limited)


def _collapsed(network: Network, attempt: Attempt) -> Ints:
    """Live buses with an implausibly low voltage, the lowest first."""
    magnitude = np.abs(attempt.voltage_pu)
    low = np.flatnonzero(network.live & (magnitude < IMPLAUSIBLE_PU))
    return low[np.argsort(magnitude[low])]


def _within_q_limits(
    case: Case, network: Network, first: Attempt, tolerance_pu: float, max_iterations: int
) -> tuple[list[Attempt], Ints]:
    """Solve again until each `pv` bus is within its limits or held at one (+1 upper, -1 lower).

    A held bus is released when its voltage passes the set point, because its generators could
    then regulate again. A bus is released three times at most, so that the switching ends.
    """
    unit, pv, held_pu = case.columns("generators"), network.pv, network.held_voltage_pu
    q_min, q_max = (network.at_buses(unit[n]) / case.base_mva for n in ("qmin_mvar", "qmax_mvar"))
    rounds, limited, releases = [first], np.zeros(network.size, int), np.zeros(network.size, int)
    margin = 10 * tolerance_pu
    for _ in range(MAX_LIMIT_ROUNDS):
        voltage = rounds[-1].voltage_pu.copy()
        q_pu = (voltage * (network.ybus @ voltage).conj() + network.load_pu).imag
        free = pv[limited[pv] == 0]
        above, below = (q_pu - q_max)[free] > margin, (q_min - q_pu)[free] > margin
        release = (limited * (np.abs(voltage) - held_pu) > margin) & (releases < 3)
        if above.any() or below.any():
            limited[free[above]], limited[free[below]] = 1, -1
        elif release.any():
            limited[release] = 0
            releases[release] += 1
            voltage[release] *= held_pu[release] / np.abs(voltage[release])
        else:
            return rounds, limited
        held = np.flatnonzero(limited)
        scheduled = network.injection_pu.copy()
        scheduled.imag[held] = (
            np.where(limited > 0, q_max, q_min)[held] - network.load_pu.imag[held]
        )
        equations = Equations(network.ybus, pv[limited[pv] == 0], np.r_[network.pq, held])
        rounds.append(newton(equations, scheduled, voltage, tolerance_pu, max_iterations))
        if not rounds[-1].converged:
            at = f"with bus {listing(network.bus[held])} at a reactive limit"
            raise _divergence(network, rounds[-1:], at)
    raise ConvergenceError(f"the reactive limits did not settle in {MAX_LIMIT_ROUNDS} rounds")


def _divergence(network: Network, attempts: Iterable[Attempt], how: str) -> ConvergenceError:
    """The error for failed attempts, with the mismatch where they came closest to a solution."""
    steps = [(attempt, mismatch) for attempt in attempts for mismatch in attempt.mismatches_pu]
    attempt, closest = min(steps, key=lambda step: np.nan_to_num(abs(step[1]).max(), nan=np.inf))
    mva = np.round(closest * network.base_mva, 6) + 0.0
    places = [
        f"bus {network.bus[k]} ({mva[k].real:.4g} MW, {mva[k].imag:.4g} Mvar)"
        for k in np.argsort(-np.abs(mva), kind="stable")[:3]
        if closest[k] != 0
    ]
    return ConvergenceError(
        f"the load flow did not converge {how}. At its closest, the largest mismatch was at "
        f"{', '.join(places)}: check the loads, set points and branch data there",
        history_table(network, [attempt]),
    )


def _stored_voltage(case: Case, network: Network) -> Complexes:
    if problems := case.missing("buses", ("vm_pu", "va_deg"), "this study", network.live):
        raise InputError(problems)
    bus = case.columns("buses")
    return np.where(network.live, bus["vm_pu"] * np.exp(1j * np.radians(bus["va_deg"])), 0)


def power_mismatch(case: Case) -> pd.DataFrame:
    """`dp_mw` and `dq_mvar` of eq. 4.17 and 4.18 at the case's stored voltages; 0 where free.

    If those are a published solution, a large mismatch points to an error in the data.
    """
    network = Network.of(case)
    equations = Equations(network.ybus, network.pv, network.pq)
    mva = equations.mismatch(_stored_voltage(case, network), network.injection_pu) * case.base_mva
    return pd.DataFrame({"dp_mw": mva.real, "dq_mvar": mva.imag}, index=case.index("buses"))


def jacobian(case: Case) -> pd.DataFrame:
    """J of eq. 4.20 at the case's stored voltages, dense and labelled: for small cases."""
    network = Network.of(case)
    equations = Equations(network.ybus, network.pv, network.pq)
    pvpq, pq = np.sort(equations.pvpq), network.pq
    order = np.r_[equations.angle[pvpq], equations.magnitude[pq]]
    matrix = equations.jacobian(_stored_voltage(case, network)).toarray()[np.ix_(order, order)]
    rows = [f"P{bus}" for bus in network.bus[pvpq]] + [f"Q{bus}" for bus in network.bus[pq]]
    columns = [f"δ{bus}" for bus in network.bus[pvpq]] + [f"V{bus}" for bus in network.bus[pq]]
    return pd.DataFrame(matrix, index=rows, columns=columns)
