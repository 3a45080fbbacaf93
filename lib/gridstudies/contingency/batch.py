"""AC load flows for many branch outages at once, on the factors of the base case's Jacobian."""

from dataclasses import replace

import numpy as np

from gridstudies.arrays import Bools, Complexes, Floats, Ints
from gridstudies.errors import StudyError
from gridstudies.linalg import Inverse
from gridstudies.loadflow.newton import TOLERANCE_PU, Equations, newton
from gridstudies.network import Network

MAX_CHORD_STEPS = 30


class AcOutages:
    """Post-outage load flows, with generators holding their voltage and active power.

    An outage changes 4 x 4 entries of the Jacobian: J - U D U', where D holds the derivatives of
    the branch's own flows and U picks the angles and magnitudes at its ends. By Woodbury's identity

        (J - U D U')^-1 r = y + W (1 - D U' W)^-1 D U' y,    y = J^-1 r,    W = J^-1 U

    so all outages share the factors of J. This matrix is kept for every step (the chord method),
    but the mismatch is exact, and therefore so is the solution. An outage for which the steps do
    not settle gets a full Newton iteration of its own.
    """

    def __init__(
        self, network: Network, voltage_pu: Complexes, tolerance_pu: float = TOLERANCE_PU
    ) -> None:
        self.network, self.voltage_pu, self.tolerance_pu = network, voltage_pu, tolerance_pu
        self._equations = Equations(network.ybus, network.pv, network.pq)
        try:
            self._inverse = Inverse(self._equations.jacobian(voltage_pu), ordered=True)
        except RuntimeError:
            raise StudyError("the base case is at the point of voltage collapse") from None

    def solve(self, branches: Ints) -> tuple[Complexes, Bools]:
        """A column of voltages for the loss of each branch (no bridges), and which converged."""
        with np.errstate(all="ignore"):  # diverging outages overflow, and are passed on
            voltages, converged = self._chord(np.asarray(branches))
        for k in np.flatnonzero(~converged):
            on = self.network.branch_on.copy()
            on[branches[k]] = False
            equations = self._equations.with_values(replace(self.network, branch_on=on).ybus)
            end = newton(equations, self.network.injection_pu, self.voltage_pu, self.tolerance_pu)
            voltages[:, k] = end.voltage_pu if end.converged else np.nan
            converged[k] = end.converged
        return voltages, converged

    def _chord(self, branches: Ints) -> tuple[Complexes, Bools]:
        network, equations = self.network, self._equations
        ends = np.array([network.from_bus[branches], network.to_bus[branches]])
        b = network.branch_admittances[:, branches].reshape(2, 2, -1)
        rows = np.concatenate([equations.angle[ends], equations.magnitude[ends]])  # U
        each = np.arange(len(branches))

        w = self._inverse.columns(rows)  # [unknown, 4, outage]
        exists = (rows >= 0).T
        d = _flow_derivatives(b, self.voltage_pu[ends]) * (exists[:, :, None] & exists[:, None, :])
        w_ends = w[rows.T[:, :, None], np.arange(4), each[:, None, None]]
        gain = np.linalg.solve(np.eye(4) - d @ w_ends, d)

        result = np.full((network.size, len(branches)), np.nan, dtype=complex)
        converged = np.zeros(len(branches), dtype=bool)
        voltage = np.repeat(self.voltage_pu[:, None], len(branches), axis=1)
        active, before = each, np.full(len(branches), np.inf)
        for step in range(MAX_CHORD_STEPS):
            here = np.arange(len(active))
            current = network.ybus @ voltage
            at_ends = voltage[ends[:, active], here]
            current[ends[:, active], here] -= (b[:, :, active] * at_ends).sum(axis=1)
            power = np.multiply(voltage, np.conjugate(current, out=current), out=current)
            residual = equations.stack(np.subtract(network.injection_pu[:, None], power, out=power))
            worst = np.maximum(residual.max(axis=0), -residual.min(axis=0))

            done = (worst <= self.tolerance_pu) & (step > 0)
            result[:, active[done]], converged[active[done]] = voltage[:, done], True
            go_on = ~done & ((worst < before) | (step < 3))
            if not go_on.any():
                break
            if not go_on.all():
                active, here = active[go_on], here[: go_on.sum()]
                voltage, residual, w = (a.compress(go_on, axis=-1) for a in (voltage, residual, w))
            before = worst[go_on]

            y = self._inverse @ residual
            weights = np.einsum("kij,jk->ik", gain[active], y[rows[:, active], here])
            y += np.einsum("nik,ik->nk", w, weights)
            voltage = equations.corrected(voltage, y)
        return result, converged


def _flow_derivatives(b: Complexes, v: Complexes) -> Floats:
    """D for each branch: d(Pf, Pt, Qf, Qt) / d(angle f, angle t, |Vf|, |Vt|).

    These are the formulas of `Equations.jacobian` for a network of that branch alone.
    """
    s_pq = (v[:, None] * (b * v).conj()).transpose(2, 0, 1)
    s_p = s_pq.sum(axis=2, keepdims=True) * np.eye(2)
    both = np.concatenate([1j * (s_p - s_pq), (s_p + s_pq) / np.abs(v).T[:, None, :]], axis=2)
    return np.concatenate([both.real, both.imag], axis=1)
