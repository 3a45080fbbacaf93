"""From a case's stations to a plan, and from a plan to the split case."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridstudies import faults
from gridstudies.errors import InputError, Problem
from gridstudies.network import Case
from gridstudies.splitting.sites import Plan, PlanLike, Site, parents, position, split_network
from gridstudies.splitting.stations import Stations


def missing_data(case: Case) -> list[Problem]:
    """All that a splitting study of this case lacks, and what is wrong with its `stations`."""
    problems = faults.missing_data(case) + Stations(case).problems()
    unrated = ~np.isfinite(case.columns("buses")["isc_rating_ka"])
    if unrated.all():
        cause = "no bus has a breaker rating, so there is nothing to split for"
        problems += case.problem("buses", unrated, "isc_rating_ka", cause)
    return problems


def list_stations(case: Case) -> pd.DataFrame:
    """Each bus as the searches see it: whether it is a `candidate`, or the `reason` why not.

    A candidate has its `arrangement` ("listed" or "balanced") with what that moves.
    `generation_mw` is the capacity at the bus and behind its step-up transformers.
    """
    stations, rows = checked_stations(case), []
    for bus, reason in enumerate(stations.exclusions()):
        site = Site(0) if reason else stations.usual(bus)
        rows.append(
            {
                "candidate": not reason,
                "reason": reason,
                "arrangement": "" if reason else "listed" if bus in stations.listed else "balanced",
                "moved_branches": site.moved_branches,
                "moved_generators": site.moved_generators,
                "moved_load_fraction": site.moved_load_fraction,
                "generation_mw": stations.generation_pu[bus] * case.base_mva,
            }
        )
    return pd.DataFrame(rows, index=case.index("buses"))


def make_plan(case: Case, plan: PlanLike) -> Plan:
    """A checked tuple of sites in bus order. `{13: 0.007, 15: None}` stands for a reactor at bus 13
    and an open split at bus 15, each with its listed arrangement or else the balanced one."""
    return resolved(checked_stations(case), plan)


def apply_plan(case: Case, plan: PlanLike) -> Case:
    """The split network as a case. New sections take the bus numbers after the highest, in the
    order of their buses; reactors are new, unrated branches after the last."""
    stations = checked_stations(case)
    return split_case(stations, resolved(stations, plan))


def checked_stations(case: Case) -> Stations:
    """The stations of a case whose listed arrangements can be built."""
    stations = Stations(case)
    if problems := stations.problems():
        raise InputError(problems)
    return stations


def resolved(stations: Stations, plan: PlanLike) -> Plan:
    """`make_plan`, on stations that are at hand."""
    if isinstance(plan, Mapping):
        plan = [_usual(stations, Site(bus, x_pu)) for bus, x_pu in plan.items()]
    sites = list(plan) if isinstance(plan, Iterable) else [plan]
    if not all(isinstance(site, Site) for site in sites):
        raise InputError("a plan is a list of Sites, or a dict such as {13: 0.007, 15: None}")
    causes = [cause for site in sites for _, cause in stations.faults_of(site)]
    counts = Counter(site.bus for site in sites)
    causes += [f"bus {bus} is split more than once" for bus in counts if counts[bus] > 1]
    if causes:
        raise InputError(map(Problem, causes))
    return tuple(sorted(sites, key=lambda site: site.bus))


def _usual(stations: Stations, site: Site) -> Site:
    if site.bus not in stations.network.bus:
        return site
    return replace(stations.usual(position(stations.network, site.bus)), x_pu=site.x_pu)


def split_case(stations: Stations, plan: Plan) -> Case:
    """`apply_plan`, for a plan that has been checked."""
    case, whole = stations.case, stations.network
    if not plan:
        return case
    split, parent = split_network(whole, plan), parents(whole, plan)
    new, old, numbers = np.arange(whole.size, split.size), parent[whole.size :], split.bus

    buses = {name: column[parent] for name, column in case.columns("buses").items()}
    buses["bus"], buses["type"] = numbers, split.bus_type
    buses["name"][new] = [f"{buses['name'][bus] or numbers[bus]} section 2" for bus in old]
    buses["gs_mw"][new] = buses["bs_mvar"][new] = 0.0
    for name in ("pd_mw", "qd_mvar"):
        buses[name][new] *= [site.moved_load_fraction for site in plan]
        buses[name][old] -= buses[name][new]

    generators = case.generators.assign(bus=numbers[split.generator_bus])
    generators["vg_pu"] = generators["vg_pu"].mask(
        split.setpoint_pu != whole.setpoint_pu, split.setpoint_pu
    )
    reactors = [{"name": f"reactor at {site.bus}", "x_pu": site.x_pu} for site in plan if site.x_pu]
    branches = pd.DataFrame([*case.branches.to_dict("records"), *reactors])
    branches["from_bus"], branches["to_bus"] = numbers[split.from_bus], numbers[split.to_bus]

    listed = dict(case.columns("stations"))  # an arrangement that has been built no longer applies
    built = np.isin(listed["bus"], numbers[old])
    blank: dict[str, Any] = {
        "moved_branches": "",
        "moved_generators": "",
        "moved_load_fraction": np.nan,
    }
    for name, empty in blank.items():
        listed[name] = np.where(built, empty, listed[name])
    return case.replace(buses=buses, generators=generators, branches=branches, stations=listed)
