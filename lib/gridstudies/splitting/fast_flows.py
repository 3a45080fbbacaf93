"""The load flows of many plans at once, on the factors of the unsplit network's Jacobian.

Each site adds two unknowns, the differences in angle and magnitude across it, and the P and Q of
its new section as equations (see `borders`). The Jacobian is kept for every step, but the mismatch
is exact, and therefore so is the solution.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from gridstudies.arrays import Bools, Complexes, Floats, Ints
from gridstudies.loadflow.newton import TOLERANCE_PU as MISMATCH_PU
from gridstudies.network import Network
from gridstudies.splitting.borders import Bordered, Terminals
from gridstudies.splitting.limits import TOLERANCE_PU, Limits
from gridstudies.splitting.sites import FAULT_LEVEL, GENERATION, ISLANDING, LOADING, VOLTAGE, Site
from gridstudies.splitting.unsplit import BATCH_CELLS

MAX_STEPS = 30
UNSOLVED, ABANDONED = -1, -2  # in place of a level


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
        holds = terminals.moved(np.ones(len(network.generator_on))) > 0
        self._free = self._real & (np.isin(terminals.bus, network.pq) | ~holds)  # is |V| unknown?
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
        self, sites: Ints, tie: Floats, buses: Ints, ceiling_pu: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """The first operating check that each plan fails (`FAULT_LEVEL`: none), and its |V| at these
        buses and at its new sections. The level is `UNSOLVED` if the steps do not settle, and
        `ABANDONED` as soon as one of those voltages is sure to end above its ceiling."""
        network, slots = self.network, sites.shape[1]
        rows = np.append(buses, network.size + np.arange(slots))
        level, found = np.full(len(sites), ISLANDING), np.full((len(sites), len(rows)), np.nan)
        ceiling_pu = np.full(found.shape, np.inf) if ceiling_pu is None else ceiling_pu
        closed = (tie > 0) | (sites == 0)
        whole = np.linalg.eigvalsh(self._graph.small(sites, closed))[:, 0] > 1e-9
        plans, size = np.flatnonzero(whole), max(BATCH_CELLS // network.size, 16)
        for start in range(0, len(plans), size):
            batch = plans[start : start + size]
            with np.errstate(all="ignore"):  # a diverging plan overflows, and is passed on
                level[batch], vm = self._solve(sites[batch], tie[batch], rows, ceiling_pu[batch].T)
            found[batch] = vm[rows].T
        return level, found

    def _solve(self, sites: Ints, tie: Floats, rows: Ints, ceiling: Floats) -> tuple[Ints, Floats]:
        network, jacobian, size = self.network, self._jacobian, self.network.size
        pvpq, pq, slots, count = self._pvpq, network.pq, sites.shape[1], len(sites)
        used, local = np.unique(sites, return_inverse=True)
        local, bus, tie = local.reshape(sites.shape).T, self._terminals.bus[sites].T, tie.T
        kept = np.append(np.arange(size), size + used)
        borders = np.append(used, len(self._real) + used)
        ybus, left, lower = (
            self._ybus[kept][:, kept],
            jacobian.left[:, borders],
            jacobian.rows[borders],
        )
        unknown = np.r_[self._real[sites].T, self._free[sites].T]
        scheduled, held = self._scheduled[sites].T, np.abs(self._voltage)[bus]
        stiffness = np.where(unknown, np.r_[tie * held**2, tie * held], 1.0)
        small = jacobian.small(np.c_[sites, len(self._real) + sites], stiffness.T)
        inverse = np.linalg.inv(small + 1e-12 * np.eye(2 * slots))

        start = np.r_[np.repeat(self._voltage[:, None], count, axis=1), self._voltage[bus]]
        angle, vm = np.angle(start), np.abs(start)
        level, result = np.full(count, UNSOLVED), np.full(vm.shape, np.nan)
        active, moved, before = np.arange(count), np.full(count, np.inf), np.zeros(count)
        for step in range(MAX_STEPS):
            here = np.arange(len(active))
            v = np.empty(vm.shape, dtype=complex)
            v.real, v.imag = vm * np.cos(angle), vm * np.sin(angle)
            e = v[size:] - v[bus, here]
            x = np.zeros((len(kept), len(active)), dtype=complex)
            x[:size], x[size + local, here] = v[:size], e
            current = ybus @ x
            leaving = current[size + local, here] - 1j * tie * e
            power, new = v[:size] * current[:size].conj(), v[size:] * leaving.conj()
            for slot in range(slots):  # now of both sections together
                power[bus[slot], here] += e[slot] * leaving[slot].conj()
            lacking, short = network.injection_pu[:, None] - power, scheduled - new
            inner = np.concatenate([lacking.real[pvpq], lacking.imag[pq]])
            outer = np.concatenate([short.real, short.imag]) * unknown
            worst = np.maximum(np.abs(inner).max(axis=0), np.abs(outer).max(axis=0))

            done = worst <= MISMATCH_PU
            # While each step is under half the last, all that remain add up to less than it.
            lost = ~done & (moved < before / 2) & (vm[rows] - moved > ceiling).any(axis=0)
            if done.any():
                solved = (a[:, done] for a in (x, vm, power, new))
                level[active[done]] = self._check(sites[active[done]].T, kept, *solved)
                result[:, active[done]] = vm[:, done]
            level[active[lost]] = ABANDONED
            go_on = ~done & ~lost & (worst < 1e6) & ((step < 4) | (moved < before))
            if not go_on.any():
                break
            if not go_on.all():
                state = angle, vm, inner, outer, local, bus, tie, unknown, scheduled, ceiling
                angle, vm, inner, outer, local, bus, tie, unknown, scheduled, ceiling = (
                    a.compress(go_on, axis=1) for a in state
                )
                active, moved, inverse = active[go_on], moved[go_on], inverse[go_on]
                here = here[: len(active)]

            y, at = jacobian.factors.solve(inner), np.concatenate([local, len(used) + local])
            across = np.einsum("pij,jp->ip", inverse, outer - (lower @ y)[at, here]) * unknown
            weights = np.zeros((len(borders), len(active)))
            weights[at, here] = across
            y = y - left @ weights
            for values, where, part, extra in (
                (angle, pvpq, y[: len(pvpq)], across[:slots]),
                (vm, pq, y[len(pvpq) :], across[slots:]),
            ):
                difference = values[size:] - values[bus, here] + extra
                values[where] += part
                values[size:] = values[bus, here] + difference
            before = moved if step > 0 else np.zeros(len(active))
            moved = np.abs(y).max(axis=0) + np.abs(across).max(axis=0)
        return level, result

    def _check(
        self, sites: Ints, kept: Ints, x: Complexes, vm: Floats, power: Complexes, new: Complexes
    ) -> Ints:
        """The level of solved plans, from each station's `power` and its `new` section's."""
        network, limits, size = self.network, self._limits, self.network.size
        bus, real = self._terminals.bus[sites], self._real[sites]
        here = np.broadcast_to(np.arange(sites.shape[1]), sites.shape)
        generation, new = power + network.load_pu[:, None], new + self._load[sites]
        old = generation[bus, here] - new
        whole = _outside(
            _state(generation, vm[:size]), limits.low[..., None], limits.high[..., None]
        )
        whole[:, bus[real], here[real]] = False
        sections = _state(np.array([old, new]), np.array([vm[bus, here], vm[size:]]))
        divided = _outside(sections, self._low[:, :, sites], self._high[:, :, sites])
        p, q, v = whole.any(axis=1) | divided.any(axis=(1, 2))
        u = self._terminals.spread[:, kept] @ x
        flow = np.abs(u * (self._branches @ u)) - np.tile(limits.branch, 2)[:, None]
        loaded = (flow > TOLERANCE_PU).any(axis=0)
        return np.select([p | q, v, loaded], [GENERATION, VOLTAGE, LOADING], FAULT_LEVEL)


def _state(generation: Complexes, vm: Floats) -> Floats:
    return np.array([generation.real, generation.imag, vm])


def _outside(values: Floats, low: Floats, high: Floats) -> Bools:
    return (values < low - TOLERANCE_PU) | (values > high + TOLERANCE_PU)
