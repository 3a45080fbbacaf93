"""The Newton-Raphson iteration. Equation numbers are the source chapter's."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gridstudies.arrays import Complexes, Floats, Ints
from gridstudies.linalg import DriftingSystem, compress, elimination_order

TOLERANCE_PU = 1e-8
MAX_ITERATIONS = 30


class Equations:
    """The power balance of a network: P at `pv` and `pq` buses, Q at `pq` buses.

    Equations and unknowns share one numbering. `angle[k]` is the row of bus k's P and the column
    of its angle; `magnitude[k]` is the row of its Q and the column of its |V|; -1 means none.
    The numbering keeps the LU factors sparse, and the Jacobian's pattern is worked out once.
    """

    def __init__(self, ybus: Any, pv: Ints, pq: Ints) -> None:
        self.ybus, self.pq, self.pvpq = ybus, pq, np.concatenate([pv, pq])
        buses = ybus.shape[0]
        unknowns = np.zeros(buses, dtype=int)
        unknowns[pv], unknowns[pq] = 1, 2
        order = elimination_order(ybus)
        first = np.empty(buses, dtype=int)
        first[order] = np.cumsum(unknowns[order]) - unknowns[order]
        self.angle = np.where(unknowns > 0, first, -1)
        self.magnitude = np.where(unknowns > 1, first + 1, -1)
        self.size = int(unknowns.sum())
        self._stacked = np.empty(self.size, dtype=int)
        self._stacked[self.angle[self.pvpq]], self._stacked[self.magnitude[pq]] = (
            self.pvpq,
            pq + buses,
        )

        # Each entry (p, q) of Ybus gives up to four of the Jacobian: one in each of J1 to J4.
        p, q = np.repeat(np.arange(buses), np.diff(ybus.indptr)), ybus.indices
        self._p, self._diagonal = p, np.flatnonzero(p == q)
        rows = np.concatenate([self.angle[p]] * 2 + [self.magnitude[p]] * 2)
        columns = np.concatenate([self.angle[q], self.magnitude[q]] * 2)
        used = np.flatnonzero((rows >= 0) & (columns >= 0))
        order, indices, indptr = compress(rows[used], columns[used], self.size)
        self._pattern = sparse.csc_array((used[order], indices, indptr), (self.size,) * 2)
        self._pattern.has_canonical_format = True

    def with_values(self, ybus: Any) -> "Equations":
        """The same equations for another Ybus with the same stored entries, as after an outage."""
        other = copy(self)
        other.ybus = ybus
        return other

    def mismatch(self, voltage: Complexes, scheduled: Complexes) -> Complexes:
        """dP + j dQ = scheduled - V conj(Ybus V) at each bus (eq. 4.17, 4.18), or 0 where free."""
        power = scheduled - voltage * (self.ybus @ voltage).conj()
        return power.real * (self.angle >= 0) + 1j * (power.imag * (self.magnitude >= 0))

    def stack(self, power: Complexes) -> Floats:
        """Bus powers as the vector [dP; dQ] of eq. 4.16, in this numbering."""
        return np.concatenate([power.real, power.imag]).take(self._stacked, axis=0)

    def jacobian(self, voltage: Complexes) -> Any:
        """J of eq. 4.20, sparse."""
        return self.jacobian_transposed(voltage).T

    def jacobian_transposed(self, voltage: Complexes) -> Any:
        """Eq. 4.21-4.24 in their complex form. With Spq = Vp conj(Ypq Vq):

        dSp/d(angle q) = -j Spq,        plus j Sp     where p = q
        dSp/d|Vq|      = Spq / |Vq|,    plus Sp / |Vp| where p = q
        """
        q, magnitude = self.ybus.indices, np.abs(voltage)
        magnitude[magnitude == 0] = 1.0  # dead buses have no equations
        s_pq = voltage[self._p] * (self.ybus.data * voltage[q]).conj()
        s_p = np.add.reduceat(s_pq, self.ybus.indptr[:-1])
        by_angle, by_magnitude = -1j * s_pq, s_pq * (1 / magnitude)[q]
        by_angle[self._diagonal] += 1j * s_p
        by_magnitude[self._diagonal] += s_p / magnitude
        blocks = np.concatenate(
            [by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag]
        )
        jacobian = copy(self._pattern)
        jacobian.data = blocks[self._pattern.data]
        return jacobian

    def corrected(self, voltage: Complexes, step: Floats) -> Complexes:
        """The voltages after a step in angles and magnitudes (eq. 4.25)."""
        step = np.concatenate([step, [0.0]])  # for the buses whose row is -1
        magnitude, angle = np.abs(voltage), np.arctan2(voltage.imag, voltage.real)
        return (magnitude + step[self.magnitude]) * np.exp(1j * (angle + step[self.angle]))


@dataclass(frozen=True)
class Attempt:
    """Where an iteration ended, and the bus mismatches at its start and after every step."""

    converged: bool
    voltage_pu: Complexes
    mismatches_pu: list[Complexes]


def newton(
    equations: Equations,
    scheduled_pu: Complexes,
    start_pu: Complexes,
    tolerance_pu: float = TOLERANCE_PU,
    max_iterations: int = MAX_ITERATIONS,
) -> Attempt:
    """Steps 3 to 10 of section 4.2.6. The caller must look at `converged`."""
    voltage, mismatches, system, before = start_pu, [], DriftingSystem(), 0.0
    # At a branch of almost no impedance, rounding alone leaves more than the tolerance.
    noise_pu = 1e-15 * np.abs(equations.ybus.diagonal())
    allowed_pu = np.maximum(tolerance_pu, equations.stack(noise_pu * (1 + 1j)))
    with np.errstate(all="ignore"):  # a diverging run overflows; that is reported, not warned of
        while True:
            mismatches.append(equations.mismatch(voltage, scheduled_pu))
            residual = equations.stack(mismatches[-1])
            if (np.abs(residual) <= allowed_pu).all():  # eq. 4.26
                return Attempt(True, voltage, mismatches)
            worst = np.abs(residual).max()
            if len(mismatches) > max_iterations or not worst < 1e12:
                return Attempt(False, voltage, mismatches)
            try:
                matrix = equations.jacobian_transposed(voltage)
                step = system.solve(
                    matrix, residual, nearly_the_same=worst < before / 50
                )  # eq. 4.16
            except RuntimeError:  # a singular Jacobian
                return Attempt(False, voltage, mismatches)
            voltage, before = equations.corrected(voltage, step), worst
