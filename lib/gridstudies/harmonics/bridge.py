"""The circuit of a six-pulse bridge, solved exactly for a given distorted voltage.

Every sixth of a cycle repeats the one before with the phases moved on, so one is enough. It starts
at t = 0, when phase b begins to take the upper rail from phase a; phase c has the lower rail.
Time t is in radians, i is the DC current, and ' is d/dt.

    overlap, 0 < t < mu:    (Xd + 1.5 Xc) i' + R i = (va + vb) / 2 - vc - E
                            Xc (ib - ia)' = vb - va,    ia + ib = i,    ib(0) = 0
    after it, up to 60°:    (Xd + 2 Xc) i' + R i = vb - vc - E,    ia = 0

The overlap ends when ia reaches zero, and in the steady state i(60°) = i(0). Values are in per unit
of the peak phase voltage and the peak phase current.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, roots_legendre

from gridstudies.arrays import Array, Complexes, Floats, Ints

SIXTH = np.pi / 3
SEARCH = np.linspace(0, SIXTH, 13)  # where the end of the overlap is looked for, every 5 degrees


@dataclass(frozen=True)
class Bridge:
    """A bridge and what drives it. `voltage` is phase a's phasors, with time counted from the start
    of the overlap. It may have several rows, with an `emf` for each: they are solved together."""

    xc: float
    xd: float
    r: float
    orders: Ints
    voltage: Complexes
    emf: Array

    @cached_property
    def _turns(self) -> Complexes:
        """Phases b and c are phase a, a third and two thirds of a cycle later."""
        return np.exp(-2j * np.pi / 3 * np.outer(range(3), self.orders))

    @cached_property
    def _phases(self) -> Complexes:
        return self._turns[:, None, :] * self.voltage

    def _driven(self, x: float, source: Complexes, t: Floats) -> Floats:
        """The solution of x i' + R i = source(t) - E that starts from i(0) = 0."""
        rate = self.r / x
        wave = np.expm1(1j * np.outer(self.orders, t)) - np.expm1(-rate * t)
        steady = source / (self.r + 1j * self.orders * x)
        return (steady @ wave).real - np.outer(self.emf, t * exprel(-rate * t)) / x

    def _solve(self, mu: float, during: Floats, after: Floats) -> tuple[Floats, Floats, Floats]:
        """ia and i at the times `during` the overlap, and i at the times `after` its end.

        The last of each must be the end of its interval. If `mu` is too short, what is left of ia
        is cut off with the flux of the remaining loop conserved. At the true overlap, that makes
        the currents insensitive to a small change of `mu`.
        """
        va, vb, vc = self._phases
        h, x1, x2 = self.orders, self.xd + 1.5 * self.xc, self.xd + 2 * self.xc
        moved = ((vb - va) / (1j * h * self.xc) @ np.expm1(1j * np.outer(h, during))).real
        driven1 = self._driven(x1, (va + vb) / 2 - vc, during)
        driven2 = self._driven(x2, (vb - vc) * np.exp(1j * h * mu), after)
        decay1, decay2 = self.r / x1 * during, self.r / x2 * after
        kept1, kept2, cut = np.exp(-decay1), np.exp(-decay2), self.xc / x2

        # i(60°) = i(0) is linear in i(0).
        gained = kept2[-1] * (driven1 - cut * (driven1 - moved) / 2)[:, -1:] + driven2[:, -1:]
        lost = -np.expm1(-decay1[-1] - decay2[-1]) + kept2[-1] * cut * (1 + kept1[-1]) / 2
        first = gained / lost
        i1 = first * kept1 + driven1
        ia = (i1 + first - moved) / 2
        return ia, i1, (i1 - cut * ia)[:, -1:] * kept2 + driven2

    def _ends(self, mu: float) -> tuple[float, float]:
        """ia at the end of an overlap of this length, and i(0)."""
        ia, _, i2 = self._solve(mu, np.array([mu]), np.array([SIXTH - mu]))
        return ia.item(), i2.item()

    @cached_property
    def overlap(self) -> float:
        """mu: 0 if there is no current to commutate, and 60° if ia does not reach zero."""
        left = cache(lambda mu: self._ends(mu)[0])
        for k, mu in enumerate(SEARCH):
            if left(mu) <= 0:
                return brentq(left, SEARCH[k - 1], mu, xtol=1e-13) if k else 0.0
        return SIXTH

    @property
    def forward_voltage(self) -> float:
        """Across the incoming valve, just before t = 0: vb - (va - Xc i')."""
        va, vb, vc = self._phases.real.sum(axis=2)
        current = self._ends(self.overlap)[1]
        slope = (va - vc - self.emf - self.r * current) / (self.xd + 2 * self.xc)
        return (vb - va + self.xc * slope).item()

    def waveforms(self, mu: float) -> tuple[Floats, Floats, Floats]:
        """Times over the sixth, their weights in an integral, and ia, ib and ic at them."""
        nodes, weights = _quadrature(24 + int(self.orders[-1]))
        during, after = mu * nodes, (SIXTH - mu) * nodes
        ia, i1, i2 = self._solve(mu, during, after)
        phases = [np.hstack([ia, 0 * i2]), np.hstack([i1 - ia, i2]), -np.hstack([i1, i2])]
        times = np.concatenate([during, mu + after])
        return times, np.concatenate([mu * weights, (SIXTH - mu) * weights]), np.array(phases)

    def currents(self, mu: float) -> Complexes:
        """Phase a's current phasors. The three phases over a sixth make up half of its cycle:

        I(h) = 2/pi * integral of [ia + ib exp(jh 120°) + ic exp(jh 240°)] exp(-jht) dt
        """
        times, weights, phases = self.waveforms(mu)
        kernel = weights[:, None] * np.exp(-1j * np.outer(times, self.orders))
        return 2 / np.pi * (phases @ kernel * self._turns.conj()[:, None, :]).sum(axis=0)


@cache
def _quadrature(count: int) -> tuple[Floats, Floats]:
    """Gauss's rule on (0, 1), and the end of the interval with no weight."""
    nodes, weights = roots_legendre(count)
    return np.append((nodes + 1) / 2, 1.0), np.append(weights / 2, 0.0)
