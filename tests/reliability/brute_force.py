"""Small random systems, and the slow and plain way to solve them. Shares no code with the study."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

import gridstudies as gs

EVERY_STATE = {
    "max_generators": None,
    "max_branches": None,
    "max_order": None,
    "min_probability": 0,
}


def random_system(seed, buses=4, units=3, extra_lines=1):
    """Scrambled bus numbers, fractional MW, a pair of identical units, a pair of identical circuits
    listed in opposite directions, an unrated branch, and a unit and a branch out of service."""
    rng = np.random.default_rng(seed)
    number = rng.choice(900, buses, replace=False) + 1
    pairs = [(rng.integers(k), k) for k in range(1, buses)]
    pairs += [rng.choice(buses, 2, replace=False) for _ in range(extra_lines)]

    def outage_data():
        return {"failure_rate_per_yr": rng.uniform(2, 9), "repair_hours": rng.uniform(50, 300)}

    branches = [
        {"from_bus": number[a], "to_bus": number[b], "x_pu": rng.uniform(0.05, 0.4)}
        | {"rate_mva": rng.uniform(8, 45), **outage_data()}
        for a, b in pairs
    ]
    branches[1]["rate_mva"] = 0
    first = branches[0]
    branches += [first | {"from_bus": first["to_bus"], "to_bus": first["from_bus"]}]
    branches += [branches[1] | {"in_service": False}]
    generators = [
        {"bus": rng.choice(number), "pmax_mw": rng.uniform(15, 35) * buses / units, **outage_data()}
        for _ in range(units - 1)
    ]
    generators += [generators[0], generators[0] | {"in_service": False}]
    return gs.Case(
        buses={
            "bus": number,
            "type": "pq",
            "pd_mw": rng.uniform(8, 30, buses) * (np.arange(buses) > 0),
            "curtailable_fraction": rng.choice([0, 0.15, 0.4, 1], buses, p=[0.1, 0.4, 0.4, 0.1]),
        },
        generators=generators,
        branches=branches,
    )


class Programme:
    """One state as a dense linear programme: each bus's curtailable and firm cut, each bus's output
    and angle, each branch's flow, and one spare unknown."""

    def __init__(self, case, dc=False, generators=(), branches=()):
        bus, unit, line = (case.columns(name) for name in ("buses", "generators", "branches"))
        running, closed = unit["in_service"].copy(), line["in_service"].copy()
        running[np.array(generators, int) - 1] = closed[np.array(branches, int) - 1] = False
        self.load, self.n = bus["pd_mw"], len(bus["bus"])
        self.supply = (bus["bus"][:, None] == unit["bus"]) @ (unit["pmax_mw"] * running)
        ends = 1.0 * (bus["bus"][:, None] == line["from_bus"]) - (
            bus["bus"][:, None] == line["to_bus"]
        )
        self.ends, self.x = ends[:, closed], line["x_pu"][closed]
        n, m, one = self.n, closed.sum(), np.eye(self.n)
        self.laws = np.hstack([one, one, one, 0 * one, -self.ends, np.zeros((n, 1))])
        self.right = self.load
        if dc:
            ohm = np.hstack([np.zeros((m, 3 * n)), self.ends.T, -np.diag(self.x), np.zeros((m, 1))])
            self.laws, self.right = np.vstack([self.laws, ohm]), np.r_[self.load, np.zeros(m)]
        rate = np.where(line["rate_mva"] > 0, line["rate_mva"], np.inf)[closed]
        self.curtailable = self.load * np.nan_to_num(bus["curtailable_fraction"], nan=0.2)
        self.lower = np.r_[np.zeros(3 * n), np.full(n, -np.inf), -rate, 0]
        self.upper = np.r_[
            self.curtailable, self.load - self.curtailable, self.supply, np.full(n, np.inf), rate, 1
        ]
        self.unit = np.eye(len(self.upper))
        self.total = self.unit[: 2 * n].sum(axis=0)

    def least(self, cost, rows=(), limits=()):
        extra = {"A_ub": np.array(rows), "b_ub": limits} if len(rows) else {}
        bounds = np.c_[self.lower, self.upper]
        return linprog(cost, A_eq=self.laws, b_eq=self.right, bounds=bounds, **extra).fun

    def shortfall(self):
        return self.least(self.total)

    def delivers(self, cut):
        rows = self.unit[: self.n] + self.unit[self.n : 2 * self.n]
        return self.least(self.total, rows, np.asarray(cut) + 1e-5) is not None

    def cut_by_tiers(self, tier):
        """Spare the last tier first, and within a tier make the largest fraction least. A block is
        settled when it cannot do better without another doing worse."""
        n, total = self.n, self.shortfall() + 1e-8
        self.upper[n : 2 * n] = np.maximum(self.upper[n : 2 * n] - self.supply, 0)
        size = self.upper[: 2 * n].copy()
        for last in sorted(set(tier), reverse=True):
            free = [k for k in range(2 * n) if tier[k] == last and size[k] > 0]
            while free:
                rows = [self.total, *(self.unit[k] - size[k] * self.unit[-1] for k in free)]
                t = self.least(self.unit[-1], rows, [total] + [0] * len(free))
                self.upper[free] = limit = size[free] * t + 1e-8
                if t < 1e-7:
                    break
                best = [self.least(self.unit[k], [self.total], [total]) for k in free]
                free = [k for k, a, b in zip(free, best, limit, strict=True) if a < b - 1e-5]
        return self.upper[:n] + self.upper[n : 2 * n]


def all_states(case, dc=False):
    """Every unmerged state, by its tuple of components out: (probability, rates of leaving it by
    each component, shortfall). Components are the generators, then the branches, in service."""
    parts = [
        (table, row, data.failure_rate_per_yr, 8760 / data.repair_hours)
        for table in ("generators", "branches")
        for row, data in case.table(table).query("in_service").iterrows()
    ]
    fail, repair = np.array([part[2:] for part in parts]).T
    states = {}
    for out in product([False, True], repeat=len(parts)):
        lost = {
            name: [
                row
                for (table, row, *_), down in zip(parts, out, strict=True)
                if down and table == name
            ]
            for name in ("generators", "branches")
        }
        probability = np.prod(np.where(out, fail, repair) / (fail + repair))
        shortfall = Programme(case, dc, **lost).shortfall()
        states[out] = probability, np.where(out, repair, fail), shortfall * (shortfall > 1e-6)
    return states
