"""AC load flows for many branch outages at once, on the factors of the base case's Jacobian."""

from dataclasses import replace

import numpy as np

from gridstudies.arrays import Bools, Complexes, Floats, Ints
from gridstudies.errors import StudyError
from gridstudies.linalg import Columns, Inverse, invert_each
from gridstudies.loadflow.newton import TOLERANCE_PU, Equations, newton
from gridstudies.network import Network

MAX_CHORD_STEPS = 30
MAX_NEWTON_STEPS = 15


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
        self._half_angle = 0.5 * (self._equations.angle >= 0)[:, None]
        self._per_magnitude = np.zeros((network.size, 1))
        self._per_magnitude[network.pq, 0] = 1 / np.abs(voltage_pu[network.pq])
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
            limits = self.tolerance_pu, MAX_NEWTON_STEPS
            end = newton(equations, self.network.injection_pu, self.voltage_pu, *limits)
            voltages[:, k] = end.voltage_pu if end.converged else np.nan
            converged[k] = end.converged
        return voltages, converged

    def _chord(self, branches: Ints) -> tuple[Complexes, Bools]:
        network, equations = self.network, self._equations
        voltage = np.repeat(self.voltage_pu[:, None], len(branches), axis=1)
        if not equations.size:  # every bus is a slack
            return voltage, np.ones(len(branches), dtype=bool)
        ends = np.array([network.from_bus[branches], network.to_bus[branches]])
        b = network.branch_admittances[:, branches].reshape(2, 2, -1)
        rows = np.concatenate([equations.angle[ends], equations.magnitude[ends]])  # U
        each = np.arange(len(branches))

        w = Columns(self._inverse, rows)
        exists = (rows >= 0).T
        d = _flow_derivatives(b, self.voltage_pu[ends]) * (exists[:, :, None] & exists[:, None, :])
        spread = invert_each(np.eye(4) - d @ w.own_rows)
        gain = spread @ d

        # The first mismatch is the lost branch's own flow s, so the first step is W spread s.
        flow = self.voltage_pu[ends] * (b * self.voltage_pu[ends]).sum(axis=1).conj()
        lost = np.concatenate([flow.real, flow.imag]) * exists.T
        step = w.times(np.einsum("kij,jk->ik", spread, lost), each)

        result = np.full((len(branches), network.size), np.nan, dtype=complex)
        converged = np.zeros(len(branches), dtype=bool)
        active, before = each, np.full(len(branches), np.inf)
        for count in range(MAX_CHORD_STEPS):
            self._move(voltage, step)
            here = np.arange(len(active))
            current = network.ybus @ voltage
            at_ends = voltage[ends[:, active], here]
            current[ends[:, active], here] -= (b[:, :, active] * at_ends).sum(axis=1)
            power = np.multiply(voltage, np.conjugate(current, out=current), out=current)
            residual = equations.stack(np.subtract(network.injection_pu[:, None], power, out=power))
            worst = np.abs(residual).max(axis=0)

            done = worst <= self.tolerance_pu
            result[active[done]], converged[active[done]] = voltage.T[done], True
            go_on = ~done & ((worst < before) | (count < 2))
            if not go_on.any():
                break
            if not go_on.all():
                kept = np.flatnonzero(go_on)
                active, here = active[kept], here[: len(kept)]
                voltage = voltage.take(kept, 1)
                residual, step = residual.take(kept, 1), step.take(kept, 1)
            before = worst[go_on]

            last, step = step, self._inverse @ residual
            weights = np.einsum("kij,jk->ik", gain[active], step[rows[:, active], here])
            step += w.times(weights, active)
            if count % 2:  # steps that shrink by a ratio r add up to 1 / (1 - r) times this one
                ratio = np.einsum("nk,nk->k", step, last) / np.einsum("nk,nk->k", last, last)
                step /= 1 - ratio.clip(-1, 0.7)
        return np.ascontiguousarray(result.T), converged

    def _move(self, voltage: Complexes, step: Floats) -> None:
        """Eq. 4.25 in place, without a sine: (1 + j t) / (1 - j t) turns by nearly 2 t."""
        t = step.take(self._equations.angle, axis=0) * self._half_angle
        scale = step.take(self._equations.magnitude, axis=0) * self._per_magnitude
        scale += 1
        t_squared = t * t
        scale /= 1 + t_squared
        factor = np.empty_like(voltage)
        np.multiply(1 - t_squared, scale, out=factor.real)
        np.multiply(t + t, scale, out=factor.imag)
        voltage *= factor


def _flow_derivatives(b: Complexes, v: Complexes) -> Floats:
    """D for each branch: d(Pf, Pt, Qf, Qt) / d(angle f, angle t, |Vf|, |Vt|).

    These are the formulas of `Equations.jacobian` for a network of that branch alone.
    """
    s_pq = (v[:, None] * (b * v).conj()).transpose(2, 0, 1)
    s_p = s_pq.sum(axis=2, keepdims=True) * np.eye(2)
    both = np.concatenate([1j * (s_p - s_pq), (s_p + s_pq) / np.abs(v).T[:, None, :]], axis=2)
    return np.concatenate([both.real, both.imag], axis=1)
