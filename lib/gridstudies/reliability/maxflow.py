"""The maximum flow of one network, with every step of the labelling on record."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.network import Case, Network
from gridstudies.reliability.labelling import SOURCE, Flow, Label, arcs_of
from gridstudies.reliability.system import System, missing_capacity, refuse
from gridstudies.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class MaxFlow(Result):
    """A maximum flow. Its value is unique; the flows that carry it need not be.

    `steps` has each round's path and the MW that it added. `labels` has each round's labels
    (`previous`, `delta_mw`) in the order given; the last round fails to label T. `branches` and
    `buses` hold the final flows, and `source_side` marks one side of a minimum cut.
    """

    steps: pd.DataFrame
    labels: pd.DataFrame
    buses: pd.DataFrame
    branches: pd.DataFrame

    @property
    def flow_mw(self) -> float:
        """The load that can be served (eq. 3.14)."""
        return float(self.buses["served_mw"].sum())

    @property
    def shortfall_mw(self) -> float:
        """The load that cannot."""
        return float((self.buses["load_mw"] - self.buses["served_mw"]).sum())

    def summary(self) -> str:
        load = self.buses["load_mw"].sum()
        return f"Maximum flow {self.flow_mw:.6g} MW for a load of {load:.6g} MW."

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("steps", "labels", "buses", "branches")}

    def scalars(self) -> dict[str, Any]:
        return {"flow_mw": self.flow_mw, "shortfall_mw": self.shortfall_mw}


def max_flow(case: Case) -> MaxFlow:
    """The most load that the generators' capacities and the branches' ratings can serve.

    Follows section 3.3 to the letter, from zero flow and with one path a round, and keeps every
    label: it is for study on small networks. It needs no outage data.
    """
    network = Network.of(case)
    refuse(missing_capacity(case, network))
    system, line = System.of(case), case.columns("branches")
    supply_mw = system.supply_mw(system.intact)[0]
    rating_mw = np.where(line["rate_mva"] > 0, line["rate_mva"], np.inf)
    capacity_mw = np.where(network.branch_on, rating_mw, 0.0)
    flow = Flow(
        arcs_of(network.size, network.from_bus.tolist(), network.to_bus.tolist()),
        capacity_mw.tolist(),
        [0.0] * len(capacity_mw),
        dict(enumerate(supply_mw.tolist())),
        dict(enumerate(system.load_mw.tolist())),
        set(range(network.size)),
    )
    name = dict(enumerate(map(str, system.bus))) | {SOURCE: "S"}
    steps: list[tuple[int, str, float]] = []
    trace = []
    while True:
        labels: dict[int, Label] = {}
        last, number = next(flow.label(labels, flow.spare), None), len(steps) + 1
        trace += [(number, name[j], name[i], delta) for j, (i, _, _, delta) in labels.items()]
        if last is None:
            break
        sent_mw, path = flow.augment(labels, last)
        trace.append((number, "T", name[last], sent_mw))
        steps.append((number, "-".join(["S", *(name[i] for i in reversed(path)), "T"]), sent_mw))

    rounds = pd.DataFrame(steps, columns=["round", "path", "added_mw"]).set_index("round")
    buses = {
        "capacity_mw": supply_mw,
        "output_mw": supply_mw - list(flow.spare.values()),
        "load_mw": system.load_mw,
        "served_mw": system.load_mw - list(flow.need.values()),
        "source_side": [i in labels for i in range(network.size)],
    }
    branches = case.branches[["from_bus", "to_bus"]]
    return MaxFlow(
        rounds.assign(total_mw=rounds["added_mw"].cumsum()),
        pd.DataFrame(trace, columns=["round", "node", "previous", "delta_mw"]).set_index(
            ["round", "node"]
        ),
        pd.DataFrame(buses, index=case.index("buses")),
        branches.assign(capacity_mw=capacity_mw, flow_mw=flow.flow),
    )
