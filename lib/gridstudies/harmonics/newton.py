"""Newton's iteration on the harmonic equations, and the verdict on where it ends."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridstudies.arrays import Floats
from gridstudies.errors import ConvergenceError, StudyError
from gridstudies.harmonics.equations import Equations, State
from gridstudies.linalg import factorize
from gridstudies.network import Network

STEP_LENGTHS = 0.5 ** np.arange(8)


def solve(
    equations: Equations,
    x: Floats,
    network: Network,
    labels: Sequence[str],
    tolerance_pu: float,
    max_iterations: int,
) -> tuple[State, pd.DataFrame]:
    """The solution from the start `x`, and the table of steps. `labels` name the devices."""
    state, largest = equations.state(x), []
    first_control = 2 * equations.nodes
    while True:
        groups = np.split(np.abs(state.mismatch), [2 * equations.buses, first_control])
        largest.append([group.max(initial=0.0) for group in groups])
        converged = bool(np.max(largest[-1]) <= tolerance_pu)
        if converged or len(largest) > max_iterations:
            break
        if (better := _step(equations, state)) is None:
            break
        state = better
    columns = ["max_dw_pu", "max_di_harmonic_pu", "max_di_fundamental_pu"]
    history = pd.DataFrame(largest, columns=columns).rename_axis("iteration")

    points = zip(labels, equations.devices, equations.operating_points(state.x), strict=True)
    objections = [
        f"{label}: {cause}"
        for label, device, point in points
        if (cause := device.objection(*point))
    ]
    if not converged:
        lines = [_stalled(equations, state, network, labels, len(history) - 1), *objections]
        raise ConvergenceError("\n  ".join(lines), history)
    if objections:
        raise StudyError("\n  ".join(["the solution is outside the model:", *objections]))
    return state, history


def _step(equations: Equations, state: State) -> State | None:
    """Newton's step, halved until it lowers the mismatch; None if it never does."""
    try:
        step = factorize(equations.jacobian(state)).solve(state.mismatch) * ~equations.held
    except RuntimeError:  # a singular Jacobian
        return None
    if np.isfinite(step).all():
        for length in STEP_LENGTHS:
            trial = equations.state(state.x - length * step)
            if np.linalg.norm(trial.mismatch) < np.linalg.norm(state.mismatch):
                return trial
    return None


def _stalled(
    equations: Equations, state: State, network: Network, labels: Sequence[str], steps: int
) -> str:
    """The device that is furthest from its power; if all are at theirs, the worst bus."""
    text = f"the harmonic power flow did not converge (Newton steps: {steps})"
    at_nodes, at_devices = np.split(np.abs(state.mismatch), [2 * equations.nodes])
    if not at_devices.max(initial=0.0) > 1e-3 * at_nodes.max():
        block, bus = divmod(at_nodes.argmax() // 2, equations.buses)
        return (
            f"{text}: the largest mismatch, {at_nodes.max():.3g} pu, is at bus "
            f"{network.bus[bus]}, order {equations.orders[block]}"
        )
    k = int(at_devices.argmax()) // 2
    device, mva = equations.devices[k], state.power[k] * network.base_mva
    amounts = {"p": f"{device.p_mw:g} MW", "q": f"{device.q_mvar:g} Mvar"}
    wanted = " and ".join(amounts[target] for target in device.targets if target)
    return (
        f"{text}: {labels[k]} cannot reach {wanted}; "
        f"it stopped at {mva.real:.4g} MW and {mva.imag:.4g} Mvar"
    )
