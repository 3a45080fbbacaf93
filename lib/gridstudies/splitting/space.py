"""The plans that a search can choose from, written as rows of whole numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gridstudies.arrays import Floats, Ints
from gridstudies.splitting.sites import OUTAGES, Plan, Site


class Space:
    """Plans of up to `slots` of these sites, with reactors of these sizes.

    A plan is a sorted row with one code for each slot. A code holds a site and a size, both counted
    from 1; the size after the last is `open`, and the code 0 is an unused slot.
    """

    def __init__(self, sites: Sequence[Site], sizes_pu: Floats, mode: str, slots: int) -> None:
        self.sites = sorted(sites, key=lambda site: site.bus)
        self.mode, self.slots = mode, slots
        self.x_pu = np.array([0.0, *sizes_pu, math.inf])
        self.largest, self.open = len(sizes_pu), len(sizes_pu) + 1
        self.widest = self.largest if mode == "clr" else self.open
        buses = [site.bus for site in self.sites]
        self.station = np.append(0, 1 + np.unique(buses, return_inverse=True)[1]).astype(int)
        self.empty: Ints = np.zeros((1, slots), dtype=np.int64)

    def encode(self, sites: Ints, sizes: Ints | int) -> Ints:
        """Rows of codes. A slot that repeats an earlier slot's bus is left unused."""
        station = self.station[sites]
        repeats = np.zeros(sites.shape, dtype=bool)
        for back in range(1, sites.shape[1]):
            repeats[:, back:] |= station[:, back:] == station[:, :-back]
        codes = np.where((sites > 0) & ~repeats, sites * len(self.x_pu) + sizes, 0)
        return np.sort(codes.astype(np.int64, copy=False), axis=1)

    def decode(self, plans: Ints) -> tuple[Ints, Ints]:
        """The sites and sizes of rows of codes."""
        return np.divmod(plans, len(self.x_pu))

    def ties(self, plans: Ints) -> tuple[Ints, Floats]:
        """The sites, and 1 / x of each tie. Any value serves an unused slot."""
        sites, sizes = self.decode(plans)
        return sites, 1 / np.where(sites > 0, self.x_pu[sizes], 1.0)

    def plan(self, row: Ints) -> Plan:
        """One row as a tuple of sites."""
        pairs = zip(*self.decode(row[row > 0]), strict=True)
        return tuple(replace(self.sites[site - 1], x_pu=self.x_pu[size]) for site, size in pairs)

    def rows(self, keys: Iterable[bytes]) -> Ints:
        """The plans that have these `keys_of`."""
        return np.frombuffer(b"".join(keys), dtype=np.int64).reshape(-1, self.slots)

    def steps(self, plans: Ints) -> Ints:
        """The sum of each plan's reactors, in steps of an even grid."""
        return (self.decode(plans)[1] % self.open).sum(axis=1)

    def merit(self, plans: Ints, level: Ints | int) -> Ints:
        """Whole numbers in the order of the plans' Points, on an even grid. Unlike Points, they
        keep the levels apart with any number of sites."""
        sites = (plans > 0).sum(axis=1) * (self.mode != "clr")
        reactors = self.steps(plans) * (np.asarray(level) >= OUTAGES)
        return (level * (self.slots + 1) - sites) * (self.slots * self.open) - reactors


def keys_of(plans: Ints) -> list[bytes]:
    """Each row's bytes, to look it up by."""
    rows = np.ascontiguousarray(plans)
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()


def distinct(plans: Ints) -> Ints:
    """The rows without repeats, in the order of their first appearance."""
    once = b"".join(dict.fromkeys(keys_of(plans)))
    return np.frombuffer(once, dtype=plans.dtype).reshape(-1, plans.shape[1])
