"""The load flows of many plans at once, on the factors of the unsplit network's Jacobian.

Each site adds two unknowns, the differences in angle and magnitude across it, and the P and Q of
its new section as equations (see `borders`). The Jacobian is kept for every step, but the mismatch
is exact, and therefore so is the solution.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridstudies.arrays import Array, Bools, Complexes, Floats, Ints
from gridstudies.linalg import Inverse
from gridstudies.network import Network
from gridstudies.splitting.borders import Bordered, Terminals
from gridstudies.splitting.limits import TOLERANCE_PU, Limits
from gridstudies.splitting.sites import FAULT_LEVEL, GENERATION, ISLANDING, LOADING, VOLTAGE, Site
from gridstudies.splitting.unsplit import BATCH_CELLS

MAX_STEPS, MISMATCH_PU = 30, 1e-7
UNSOLVED, ABANDONED = -1, -2  # in place of a level


class _Batch(NamedTuple):
    """Some plans, with the part of the bordered Ybus that their sites use."""

    used: Ints
    kept: Ints  # its rows
    ybus: Any
    site: Ints  # this and the following: a row for each slot, a column for each plan
    local: Ints  # the site's place in `used`
    bus: Ints
    tie: Floats

    def only(self, plans: Bools) -> "_Batch":
        slots: list[Any] = [rows[:, plans] for rows in self[3:]]
        return _Batch(*self[:3], *slots)

    def powers(self, voltage: Complexes) -> tuple[Array, Complexes, Complexes]:
        """(V, e), and the power that each whole station and each new section sends out."""
        size, here = len(self.kept) - len(self.used), np.arange(voltage.shape[1])
        e = voltage[size:] - voltage[self.bus, here]
        x = np.concatenate([voltage[:size], np.zeros((len(self.used), len(here)))])
        x[size + self.local, here] = e
        current = self.ybus @ x
        np.conjugate(current, out=current)
        leaving = current[size + self.local, here] + 1j * self.tie * e.conj()
        power = np.multiply(voltage[:size], current[:size], out=current[:size])
        for bus, extra in zip(self.bus, e * leaving, strict=True):
            power[bus, here] += extra
        return x, power, voltage[size:] * leaving


class FlowUpdates:
    """A plan is a row of `sites` (see `Terminals`) with the susceptance 1 / x of each `tie`.

    Arrays of voltages have a column for each plan, and a row for each bus and then for each slot.
    """

    def __init__(
        self, network: Network, voltage_pu: Complexes, sites: Sequence[Site], limits: Limits
    ) -> None:
        self.network, self._voltage, self._limits = network, voltage_pu, limits
        self._terminals = terminals = Terminals(network, sites)
        self._branches = terminals.across(network.branch_admittances)
        self._ybus = terminals.bordered(self._branches, network.shunt_pu)
        self._load = terminals.load_share * network.load_pu[terminals.bus]
        self._scheduled = terminals.moved(network.generation_pu) - self._load
        self._real = np.arange(len(terminals.bus)) > 0
        self._free = self._real & (
            np.isin(terminals.bus, network.pq) | ~terminals.generating
        )  # is |V| unknown?
        self._pvpq = np.concatenate([network.pv, network.pq])
        self._jacobian = Bordered(self._derivatives(), len(self._pvpq) + len(network.pq))
        none = np.full((3, 2), np.inf)
        bounds = np.array([(-none, none), *(limits.sections(network, site) for site in sites)])
        self._low, self._high = bounds.transpose(1, 2, 3, 0)  # [quantity, section, site]
        # A Laplacian with one bus of each island earthed is singular if a split makes an island.
        earthed = np.zeros(network.size)
        earthed[np.unique(network.island, return_index=True)[1]] = 1
        links = terminals.across(np.outer([1.0, -1.0, -1.0, 1.0], network.branch_on))
        self._graph = Bordered(terminals.bordered(links, earthed), network.size)

    def _derivatives(self) -> Any:
        """The bordered Jacobian, from the formulas of `Equations.jacobian` for the terminals."""
        network, terminals, diagonal = self.network, self._terminals, sparse.diags_array
        u = self._voltage[np.concatenate([network.from_bus, network.to_bus])]
        s_pq = diagonal(u) @ (self._branches @ diagonal(u)).conj()
        s_p = diagonal(u * (self._branches @ u).conj())
        per_volt = diagonal(1 / np.where(u == 0, 1.0, np.abs(u)))
        by_angle = terminals.bordered(1j * (s_p - s_pq), np.zeros(network.size))
        shunts = 2 * np.abs(self._voltage) * network.shunt_pu.conj()
        by_magnitude = terminals.bordered((s_p + s_pq) @ per_volt, shunts)
        blocks = [[by_angle.real, by_magnitude.real], [by_angle.imag, by_magnitude.imag]]
        half, new = by_angle.shape[0], network.size + np.arange(len(terminals.bus))
        order = np.concatenate([self._pvpq, half + network.pq, new, half + new])
        used = diagonal(np.r_[np.ones(len(order) - len(new)), self._free])
        return sparse.csr_array(
            used @ sparse.block_array(blocks, format="csr")[order][:, order] @ used
        )

    def levels(
        self,
        sites: Ints,
        tie: Floats,
        buses: Ints,
        ceiling_pu: Floats | None = None,
        mismatch_pu: float = MISMATCH_PU,
    ) -> tuple[Ints, Floats]:
        """The first operating check that each plan fails (`FAULT_LEVEL`: none), and its |V| at
        these buses and at its new sections. The level is `UNSOLVED` if the steps do not settle,
        and `ABANDONED` as soon as one of those voltages is sure to end above its ceiling."""
        network, slots = self.network, sites.shape[1]
        rows = np.append(buses, network.size + np.arange(slots))
        level, found = np.full(len(sites), ISLANDING), np.full((len(sites), len(rows)), np.nan)
        ceiling_pu = np.full(found.shape, np.inf) if ceiling_pu is None else ceiling_pu
        closed = (tie > 0) | (sites == 0)
        whole = np.linalg.eigvalsh(self._graph.small(sites, closed))[:, 0] > 1e-9
        plans, size = np.flatnonzero(whole), max(BATCH_CELLS // network.size, 16)
        for start in range(0, len(plans), size):
            at = plans[start : start + size]
            batch = self._batch(sites[at], tie[at])
            with np.errstate(all="ignore"):  # a diverging plan overflows, and is passed on
                level[at], voltage = self._solve(batch, rows, ceiling_pu[at].T, mismatch_pu)
            if (solved := level[at] == FAULT_LEVEL).any():
                level[at[solved]] = self._check(batch.only(solved), voltage[:, solved])
            found[at] = np.abs(voltage[rows]).T
        return level, found

    def _batch(self, sites: Ints, tie: Floats) -> _Batch:
        used, local = np.unique(sites, return_inverse=True)
        kept = np.append(np.arange(self.network.size), self.network.size + used)
        slots: tuple[Any, ...] = (
            sites,
            local.reshape(sites.shape),
            self._terminals.bus[sites],
            tie,
        )
        return _Batch(used, kept, self._ybus[kept][:, kept], *(a.T for a in slots))

    def _solve(
        self, batch: _Batch, rows: Ints, ceiling: Floats, mismatch_pu: float
    ) -> tuple[Ints, Complexes]:
        """`FAULT_LEVEL` and the voltages where the steps settle; else `UNSOLVED` or `ABANDONED`."""
        jacobian, size, (slots, count) = self._jacobian, self.network.size, batch.site.shape
        pvpq, pq, others = self._pvpq, self.network.pq, len(self._real)
        borders = np.append(batch.used, others + batch.used)
        left, lower = jacobian.left[:, borders], jacobian.rows[borders]
        unknown = np.r_[self._real[batch.site], self._free[batch.site]]
        held = np.abs(self._voltage)[batch.bus]
        stiffness = np.where(unknown, np.r_[batch.tie * held**2, batch.tie * held], 1.0)
        small = jacobian.small(np.r_[batch.site, others + batch.site].T, stiffness.T)
        inverse = np.linalg.inv(small + 1e-12 * np.eye(2 * slots))

        v = np.r_[np.repeat(self._voltage[:, None], count, axis=1), self._voltage[batch.bus]]
        polar = np.array([np.angle(v), np.abs(v)])
        level, result = np.full(count, UNSOLVED), np.full(v.shape, np.nan, dtype=complex)
        active, moved = np.arange(count), np.zeros(count)
        for step in range(MAX_STEPS):
            _, power, new = batch.powers(v)
            power = np.subtract(self.network.injection_pu[:, None], power, out=power)
            short = self._scheduled[batch.site] - new
            inner = np.concatenate([power.real[pvpq], power.imag[pq]])
            outer = np.concatenate([short.real, short.imag]) * unknown
            done = np.maximum(_largest(inner), _largest(outer)) <= mismatch_pu
            level[active[done]], result[:, active[done]] = FAULT_LEVEL, v[:, done]

            # Block elimination: solve with M, then with S + y, and correct the first by the second.
            y = self._inner_solution(inner) if step else np.zeros(inner.shape)  # balanced at first
            here = np.arange(len(active))
            at = np.r_[batch.local, len(batch.used) + batch.local], here
            across = np.einsum("pij,jp->ip", inverse, outer - (lower @ y)[at]) * unknown
            weights = np.zeros((len(borders), len(active)))
            weights[at] = across
            y -= left @ weights
            apart = polar[:, size:] - polar[:, batch.bus, here] + across.reshape(2, slots, -1)
            polar[0, pvpq] += y[: len(pvpq)]
            polar[1, pq] += y[len(pvpq) :]
            polar[:, size:] = polar[:, batch.bus, here] + apart

            # While each step is under half the last, all that remain add up to less than it.
            before, moved = moved, _largest(y) + _largest(across)
            lost = ~done & (moved < before / 2) & (polar[1, rows] - moved > ceiling).any(axis=0)
            level[active[lost]] = ABANDONED
            go_on = ~done & ~lost & (moved < (1e3 if step < 4 else before))
            if not go_on.any():
                break
            if not go_on.all():
                batch, inverse = batch.only(go_on), inverse[go_on]
                active, moved, polar, unknown, ceiling = (
                    a.compress(go_on, axis=-1) for a in (active, moved, polar, unknown, ceiling)
                )
            v = np.empty(polar.shape[1:], dtype=complex)
            np.multiply(polar[1], np.cos(polar[0]), out=v.real)
            np.multiply(polar[1], np.sin(polar[0]), out=v.imag)
        return level, result

    @cached_property
    def _inverse(self) -> Inverse:
        return Inverse(self._jacobian.inner)

    def _inner_solution(self, columns: Floats) -> Floats:
        """inv(M) times the columns. Working level by level pays only for many of them."""
        many = columns.shape[1] > 48
        return self._inverse @ columns if many else self._jacobian.factors.solve(columns)

    def _check(self, batch: _Batch, voltage: Complexes) -> Ints:
        """The level of solved plans."""
        network, limits, size = self.network, self._limits, self.network.size
        sites, bus, real, vm = batch.site, batch.bus, self._real[batch.site], np.abs(voltage)
        here = np.broadcast_to(np.arange(sites.shape[1]), sites.shape)
        x, power, new = batch.powers(voltage)
        generation, new = power + network.load_pu[:, None], new + self._load[sites]
        whole = _outside(generation, vm[:size], limits.low[..., None], limits.high[..., None])
        whole[:, bus[real], here[real]] = False
        sections = (
            np.array([generation[bus, here] - new, new]),
            np.array([vm[bus, here], vm[size:]]),
        )
        divided = _outside(*sections, self._low[:, :, sites], self._high[:, :, sites])
        p, q, v = np.asarray(whole.any(axis=1) | divided.any(axis=(1, 2)))
        u = self._terminals.spread[:, batch.kept] @ x
        rating = np.tile(limits.branch, 2)[:, None] + TOLERANCE_PU
        loaded = (np.abs(u * (self._branches @ u)) > rating).any(axis=0)
        return np.select([p | q, v, loaded], [GENERATION, VOLTAGE, LOADING], FAULT_LEVEL)


def _largest(columns: Floats) -> Floats:
    return np.maximum(columns.max(axis=0, initial=0), -columns.min(axis=0, initial=0))


def _outside(generation: Complexes, vm: Floats, low: Floats, high: Floats) -> Bools:
    values = np.array([generation.real, generation.imag, vm])
    return (values < low - TOLERANCE_PU) | (values > high + TOLERANCE_PU)
