"""A search that is led by how far the breakers are over their ratings.

The Point cannot tell a near miss from a hopeless plan, so tabu search is lost among hundreds of
arrangements. This search grows sets of sites one at a time, keeping the most promising (a beam),
and then sizes their reactors. Estimates only propose plans; the judge decides.
"""

from itertools import product
from typing import Any

import numpy as np

from gridstudies.arrays import Floats, Ints
from gridstudies.splitting.judge import Judge
from gridstudies.splitting.space import distinct

BEAM = 200
ALIKE = 20  # the most sets in the beam that differ only in their arrangements
SIZED = 3000  # the most sets whose reactors are sized
FINALISTS, TRIALS = 40, 200
DOUBT = 1.01  # an estimate this far over a rating may still pass, as the voltages change


def guided_search(judge: Judge, seed: int, bar: Any) -> None:
    """Leave the best plan that can be found, or the nearest misses, in the judge's records."""
    space, rng, beam = judge.space, np.random.default_rng(seed), judge.space.empty
    sized = [beam[:0]]
    for _ in range(space.slots):
        sites = np.repeat(space.decode(beam)[0], len(space.sites), axis=0)
        sites[:, 0] = np.tile(np.arange(1, len(space.sites) + 1), len(beam))
        plans = distinct(space.encode(sites, space.widest))
        plans = plans[(plans > 0).sum(axis=1) > np.count_nonzero(beam[0])]
        shortfall, peak = judge.estimate(plans)
        order = np.lexsort((peak, shortfall))
        plans, clear = plans[order], plans[order][peak[order] <= DOUBT][:SIZED]
        if space.mode != "clr" and _best(judge, clear) is not None:
            return
        if space.mode == "clr":
            sized.append(_grow(judge, clear, np.ones(clear.shape, dtype=bool)))
            first = space.encode(space.decode(sized[-1])[0], space.widest)
            plans = distinct(np.concatenate([first, plans]))
        elif space.mode == "mixed" and _shrink(judge, _with_reactors(judge, clear), rng):
            return
        beam = _next_beam(judge, plans)
        judge.levels(beam[judge.estimate(beam)[0] > 0][:ALIKE])  # the nearest misses
        bar.update()
        if not len(beam):
            break
    _shrink(judge, np.concatenate(sized), rng)


def _best(judge: Judge, plans: Ints, to_beat: Ints | None = None) -> Ints | None:
    """The cheapest feasible plan, if there is one that is cheaper than `to_beat`."""
    space, success = judge.space, judge.unsplit.success
    if to_beat is not None:
        floor = space.merit(to_beat[None], success)[0] + 1
    else:
        floor = space.merit(plans, success).min(initial=2**62)
    found = judge.best(plans, floor)
    return None if found is None else found[0]


def _next_beam(judge: Judge, plans: Ints) -> Ints:
    """The first few plans of each choice of buses; above all, those within the operating limits."""
    stations = judge.space.station[judge.space.decode(plans)[0]]
    group = np.unique(stations, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(plans), dtype=int)
    rank[order] = np.arange(len(plans)) - np.searchsorted(group[order], group[order])
    plans, rank = plans[rank < 3 * ALIKE][: 3 * BEAM], rank[rank < 3 * ALIKE][: 3 * BEAM]
    operable = judge.operable(plans)
    if judge.space.mode == "split":
        return np.concatenate([plans[operable], plans[~operable]])[:BEAM]
    # A smaller reactor may bring the others within the limits.
    return distinct(np.concatenate([plans[operable][: BEAM // 2], plans[rank < ALIKE]]))[:BEAM]


def _with_reactors(judge: Judge, plans: Ints) -> Ints:
    """These open plans with reactors at some of their sites, in every pattern."""
    patterns = np.array(list(product([False, True], repeat=judge.space.slots)))[1:]
    patterns = patterns[~(patterns & (plans[:1] == 0)).any(axis=1)] if len(plans) else patterns
    plans = plans[: max(SIZED // len(patterns), 1)]
    return _grow(judge, np.repeat(plans, len(patterns), axis=0), np.tile(patterns, (len(plans), 1)))


def _grow(judge: Judge, plans: Ints, reactors: Any) -> Ints:
    """Start these reactors at their smallest, and enlarge the one that gains most for its growth
    until no breaker is over its rating. The plans that get there, the cheapest first."""
    space = judge.space
    sites, sizes = space.decode(plans)
    reactors = reactors & (sites > 0)
    sizes = np.where(reactors, 1, sizes)
    shortfall = judge.estimate(space.encode(sites, sizes))[0]
    while len(
        short := np.flatnonzero((shortfall > 0) & (reactors & (sizes < space.largest)).any(1))
    ):
        now = sizes[short]
        growth = np.minimum(1 + now // 4, space.largest - now) * reactors[short]
        after: Floats = np.empty(now.shape)
        for slot, alone in enumerate(np.eye(space.slots, dtype=int)):
            after[:, slot] = judge.estimate(space.encode(sites[short], now + growth * alone))[0]
        gain = np.where(growth > 0, (shortfall[short, None] - after) / growth.clip(1), -np.inf)
        chosen = np.arange(len(short)), gain.argmax(axis=1)
        sizes[short, chosen[1]] += growth[chosen]
        shortfall[short] = after[chosen]
    plans = space.encode(sites, sizes)
    plans = plans[judge.estimate(plans)[1] <= DOUBT]
    return plans[np.argsort(space.steps(plans), kind="stable")]


def _shrink(judge: Judge, plans: Ints, rng: np.random.Generator) -> bool:
    """Find a feasible plan near these, then cut its total for as long as some share of the rest
    among the reactors of some finalist passes. Whether any plan was feasible."""
    space = judge.space
    plans = plans[np.argsort(space.steps(plans), kind="stable")]
    larger = [_resized(judge, plans, space.steps(plans) * factor + 1) for factor in (1.1, 1.5, 3)]
    best = _best(judge, distinct(np.concatenate([plans, *larger])))
    if best is None:
        return False
    # Cheaper plans that failed may do with other shares, but so may dearer ones.
    distance = np.abs(space.steps(plans) - space.steps(best[None]))
    nearest = plans[np.argsort(distance, kind="stable")[: FINALISTS // 2]]
    finalists = distinct(np.concatenate([plans[: FINALISTS // 2], nearest]))
    cut, misses = max(int(space.steps(best[None])[0]) // 8, 1), 0
    while misses < 3:
        centres = np.repeat(np.concatenate([best[None], finalists]), TRIALS, axis=0)
        trials = _resized(judge, centres, space.steps(best[None]) - cut, rng)
        peak = judge.estimate(trials)[1]
        lowest = peak.reshape(-1, TRIALS).argmin(axis=1)
        finalists = trials.reshape(-1, TRIALS, space.slots)[np.arange(len(lowest)), lowest][1:]
        order = np.argsort(peak, kind="stable")
        found = _best(judge, distinct(trials[order][peak[order] <= DOUBT])[: 3 * TRIALS], best)
        if found is None:
            cut, misses = max(cut // 2, 1), misses + (cut == 1)
        else:
            best, misses = found, 0
    return True


def _resized(
    judge: Judge, plans: Ints, total: Floats | Ints, rng: np.random.Generator | None = None
) -> Ints:
    """The plans with their reactors scaled to this total, each first moved at random if asked."""
    space = judge.space
    sites, sizes = space.decode(plans)
    reactors = (sites > 0) & (sizes < space.open)
    shares = sizes.astype(float)
    if rng:
        shares = (shares + rng.normal(size=sizes.shape) * (1 + shares / 8)).clip(0.5)
    running = np.cumsum(shares * reactors, axis=1)
    running = np.rint(running / running[:, -1:] * total[:, None]).astype(int)
    scaled = np.diff(running, axis=1, prepend=0).clip(1, space.largest)
    return space.encode(sites, np.where(reactors, scaled, sizes))
