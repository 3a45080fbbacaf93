"""PQVSI: each branch's power as a fraction of the most it could deliver (eq. 3.1-3.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.arrays import Complexes, Floats
from gridstudies.loadflow import LoadFlow, load_flow
from gridstudies.network import Case
from gridstudies.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class LineIndices(Result):
    """PQVSI of every branch: 0 without load, 1 at the nose of its curve.

    In `branches`, `pqvsi_from` and `pqvsi_to` take that end as the receiving one, and `pqvsi` is
    the larger. A branch that is out of service or dead has NaN.
    """

    branches: pd.DataFrame

    @property
    def largest(self) -> float:
        """The index of the whole network: that of its weakest branch."""
        return float(self.branches["pqvsi"].max())

    def summary(self) -> str:
        if np.isnan(self.largest):
            return "No branch is in service."
        row = self.branches["pqvsi"].round(9).idxmax()
        ends = "-".join(str(self.branches[end][row]) for end in ("from_bus", "to_bus"))
        return f"Largest PQVSI {self.largest:.4f}, on branch {row} ({ends}); 1 is collapse."

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"branches": self.branches}

    def scalars(self) -> dict[str, Any]:
        return {"largest": self.largest}


def pqvsi(case: Case | LoadFlow) -> LineIndices:
    """The PQ voltage stability index of each branch, at a case's load flow or at a given one.

    As the index is defined, a transformer counts as its series impedance: its tap is ignored.
    """
    flow = case if isinstance(case, LoadFlow) else load_flow(case)
    network, magnitude = flow.network, np.abs(flow.voltage_pu)
    f, t = network.from_bus, network.to_bus
    carrying = network.branch_on & network.live[f]
    b = network.impedance_pu  # eq. 3.3
    a = 1 + b * 0.5j * network.charging_pu  # eq. 3.2

    def index(received_pu: Complexes, sending_pu: Floats) -> Floats:
        """Eq. 3.1 in 3.4, multiplied out so that it holds at any power factor."""
        reach = (a * b.conj() * received_pu).real + np.abs(a * b * received_pu)
        return 2 * reach / np.where(carrying, sending_pu, np.nan) ** 2

    s_from, s_to = network.branch_power_pu(flow.voltage_pu)
    at_from, at_to = index(-s_from, magnitude[t]), index(-s_to, magnitude[f])
    table = {
        "from_bus": network.bus[f],
        "to_bus": network.bus[t],
        "pqvsi": np.maximum(at_from, at_to),
        "pqvsi_from": at_from,
        "pqvsi_to": at_to,
    }
    return LineIndices(pd.DataFrame(table, index=flow.case.index("branches")))
