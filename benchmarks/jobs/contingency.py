"""All single branch outages, base load flow included, against lightsim2grid's AC N-1."""

from functools import partial

import numpy as np

import gridstudies as gs
from gridstudies.contingency import outage_voltages
from gridstudies.contingency.indices import Indices
from gridstudies.network import Network
from harness import Job, Peer, matpower_case, within
from peers import lightsim_grid

NAME = "case1354pegase"


def solvable(network):
    return np.flatnonzero(network.branch_on & ~network.bridges)


def ranking(method, name=NAME):
    case = matpower_case(name)
    return lambda: gs.rank_outages(case, method=method)


def voltages():
    case = matpower_case(NAME)
    branches = solvable(Network.of(case)) + 1
    return lambda: outage_voltages(case, branches, method="ac").to_numpy()


def lightsim():
    """A column of voltages for each outage that does not island, from the solved base case."""
    from lightsim2grid.lightsim2grid_cpp import ContingencyAnalysisCPP

    grid, network = lightsim_grid(NAME), Network.of(matpower_case(NAME))
    # It numbers the lines first, and then the transformers.
    links = [(link.bus1_id, link.bus2_id) for link in (*grid.get_lines(), *grid.get_trafos())]
    by_ends = {}
    for number, ends in enumerate(links):
        by_ends.setdefault(ends, []).append(number)
    theirs = np.array(
        [by_ends[e].pop(0) for e in zip(network.from_bus, network.to_bus, strict=True)]
    )
    lost = theirs[solvable(network)]

    def work():
        base = grid.ac_pf(np.ones(network.size, complex), 30, 1e-8)
        study = ContingencyAnalysisCPP(grid)
        study.change_algorithm(grid.get_algo_type())
        study.add_multiple_n1(lost.tolist())
        study.compute(base, 30, 1e-8)
        after = np.array(study.get_voltages())[np.argsort(np.argsort(lost))].T
        return np.where(after == 0, np.nan, after)

    return work


def finds(least):
    """Agreement of a ranking with the peer's voltages: how many of their 20 worst it has."""

    def agree(ours, theirs):
        case = matpower_case(NAME)
        network = Network.of(case)
        solved = ~np.isnan(theirs[0])
        lost, indices = solvable(network)[solved], Indices(case, network, 5, None, None)
        true = indices.pi_mw(theirs[:, solved], lost), indices.pi_v(theirs[:, solved])
        found = []
        for name, values in zip(("pi_mw", "pi_v"), true, strict=True):
            listed = ours.worst(name, None).index
            listed = listed[listed.isin(lost + 1)][:20]
            found.append(listed.isin(lost[np.argsort(-values)[:20]] + 1).sum())
        return min(found) >= least, f"{found[0]} and {found[1]} of the 20 worst"

    return agree


def against_lightsim(agree, speedup):
    return [Peer("lightsim2grid, AC", lightsim, agree, speedup)]


JOBS = [
    Job(f"Zbus ranking, {NAME}", partial(ranking, "zbus"), against_lightsim(finds(0), 10)),
    Job(f"refined ranking, {NAME}", partial(ranking, "refined"), against_lightsim(finds(19), 3)),
    Job(f"AC N-1, {NAME}", voltages, against_lightsim(within(1e-6), 1)),
    *(
        Job(
            f"{title} ranking, case9241pegase",
            partial(ranking, title.lower(), "case9241pegase"),
            repeats=1,
            max_megabytes=1000,
        )
        for title in ("Zbus", "refined")
    ),
]
