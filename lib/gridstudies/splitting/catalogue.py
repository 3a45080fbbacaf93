"""The sites that a search chooses from: candidate buses, each with one or more arrangements."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gridstudies.arrays import Floats, Ints
from gridstudies.errors import InputError, Problem
from gridstudies.linalg import factorize
from gridstudies.splitting.judge import Judge
from gridstudies.splitting.sites import Site
from gridstudies.splitting.space import Space
from gridstudies.splitting.unsplit import Unsplit

ARRANGEMENTS = ("choose", "listed", "free")
MAX_STATIONS = 40
MAX_SITES = 800
MAX_CELLS = 2_000_000  # sites times buses, which is what the memory of the updates grows with


def candidate_buses(unsplit: Unsplit, candidates: Iterable[int] | None) -> Ints:
    """The positions of the buses that may be split: the given ones, or else the case's."""
    stations = unsplit.stations
    if candidates is None:
        return np.flatnonzero([not reason for reason in stations.exclusions()])
    buses = np.unique(unsplit.case.positions("buses", candidates))
    causes = [
        f"bus {unsplit.network.bus[bus]} cannot be split: {reason}"
        for bus in buses.tolist()
        if bus not in stations.listed and (reason := stations.impossible(bus))
    ]
    if causes:
        raise InputError(map(Problem, causes))
    return buses


def catalogue(
    unsplit: Unsplit, buses: Ints, arrangements: str, mode: str, sizes_pu: Floats, bar: Any
) -> tuple[list[Site], bool]:
    """The sites to search at these buses, and whether none had to be left out."""
    stations, complete = unsplit.stations, len(buses) <= MAX_STATIONS
    buses = buses if complete else _nearest(unsplit, buses)
    room = max(MAX_CELLS // unsplit.network.size, 2 * MAX_STATIONS)
    choices: list[list[Site]] = []
    for bus in buses.tolist():
        if bus in stations.listed and arrangements != "free":
            choices.append([stations.listed[bus]])
        elif arrangements == "listed":
            choices.append([site for site in [stations.balanced(bus)] if stations.practical(site)])
        else:
            sites, whole = stations.alternatives(bus, min(room // 2, 1024))
            choices.append(sites)
            complete &= whole
    counts, room = np.array([len(sites) for sites in choices]), min(room, MAX_SITES)
    quota = max(most for most in range(1, room + 1) if counts.clip(max=most).sum() <= room)
    kept: list[Site] = []
    for sites in choices:
        kept += sites if len(sites) <= quota else _best_of(unsplit, sites, quota, mode, sizes_pu)
        bar.update()
    return kept, complete and len(kept) == counts.sum()


def _nearest(unsplit: Unsplit, buses: Ints) -> Ints:
    """The buses that sag most in faults at the over-rated ones, which take turns to name theirs."""
    over = unsplit.over[
        np.argsort((unsplit.rating_pu / unsplit.current_pu.clip(1e-9))[unsplit.over])
    ]
    over, network = over[:MAX_STATIONS], unsplit.network
    units = np.zeros((network.size, len(over)), dtype=complex)
    units[over, np.arange(len(over))] = 1
    transfer = factorize(unsplit.model.admittance(network, unsplit.voltage_pu)).solve(units)
    # A radial bus sags as much as its feeder, but carries none of the fault current.
    coupling = np.abs(transfer[buses] ** 2 / unsplit.impedance_pu[buses, None])
    turns = np.argsort(-(coupling / coupling.max(axis=0).clip(1e-30)).round(9), 0, kind="stable")
    return np.sort(buses[list(dict.fromkeys(turns.ravel().tolist()))[:MAX_STATIONS]])


def _best_of(
    unsplit: Unsplit, sites: list[Site], quota: int, mode: str, sizes_pu: Floats
) -> list[Site]:
    """The arrangements of one bus that lower the fault levels most, of those that keep the network
    within its limits. Where reactors can soften them, half are chosen for the fault level alone."""
    space = Space(sites, sizes_pu, mode, 1)
    judge, numbers = Judge(unsplit, space), np.arange(1, len(sites) + 1)
    shortfall, peak = judge.estimate(space.encode(numbers[:, None], space.widest))
    order = numbers[np.lexsort((peak, shortfall))].tolist()
    hopeful = order
    if unsplit.n_1 and mode == "split":  # a section on one circuit is lost with that circuit
        count = len(
            unsplit.stations.circuits[judge.unsplit.case.positions("buses", sites[0].bus)[0]]
        )
        hopeful = [k for k in order if 1 < len(sites[k - 1].moved_branches) < count - 1]
    sound: list[int] = []
    for start in range(0, len(hopeful), 2 * quota):
        batch = np.array(hopeful[start : start + 2 * quota])
        sound += batch[judge.operable(space.encode(batch[:, None], space.widest))].tolist()
        if len(sound) >= quota:
            break
    chosen = dict.fromkeys([*order[: quota // 2 * (mode != "split")], *sound, *order])
    return [sites[k - 1] for k in list(chosen)[:quota]]
