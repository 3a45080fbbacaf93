"""One fault in detail: where its current comes from, and how far the voltages sag."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.arrays import Complexes
from gridstudies.errors import InputError, StudyError
from gridstudies.faults.model import RESONANCE, FaultModel, base_current_ka
from gridstudies.faults.sections import join_sections, main_sections
from gridstudies.linalg import factorize
from gridstudies.network import Case, Network
from gridstudies.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Fault(Result):
    """A bolted three-phase fault at one bus.

    `contributions` has the current that each branch and generator at the bus feeds into the
    fault, the largest first; as phasors they add up to the fault current. `buses` has the voltage
    before and during the fault, and `branches` the fault's current at both ends of every branch.
    Currents are the change that the fault causes: the load current before it is not in them.
    """

    bus: int
    isc_pu: float
    isc_ka: float
    contributions: pd.DataFrame
    buses: pd.DataFrame
    branches: pd.DataFrame
    _model: FaultModel

    def summary(self) -> str:
        size = f"{self.isc_pu:.3f} pu" if np.isnan(self.isc_ka) else f"{self.isc_ka:.3f} kA"
        live = self.buses[self.buses["prefault_pu"] > 0]
        return (
            f"Three-phase fault at bus {self.bus}: {size}, from {self._model}.\n"
            f"{(live['vm_pu'] < 0.9).sum()} of {len(live)} live buses are below 0.9 pu during it, "
            f"and {(live['vm_pu'] < 0.5).sum()} below 0.5 pu."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"contributions": self.contributions, "buses": self.buses, "branches": self.branches}

    def scalars(self) -> dict[str, Any]:
        return {"bus": self.bus, "isc_ka": self.isc_ka, "isc_pu": self.isc_pu}


def fault_at(
    case: Case,
    bus: int,
    *,
    prefault: str | None = None,
    loads: str | None = None,
    voltage_factor: float | None = None,
) -> Fault:
    """Contributions and voltage sags for a fault at `bus`. The options are `fault_levels`'s."""
    model = FaultModel.of(case, prefault, loads, voltage_factor)
    main = main_sections(case)
    k = int(main[case.positions("buses", [bus])[0]])
    network, voltage = model.operating_point(join_sections(case))
    if not network.live[k]:
        raise InputError(f"no generator reaches bus {bus}, so a fault there draws no current")
    try:
        factors = factorize(model.admittance(network, voltage))
    except RuntimeError:
        raise StudyError(RESONANCE) from None
    column = factors.solve((np.arange(network.size) == k).astype(complex))  # column k of Zbus
    before = model.prefault_pu(network, voltage)
    current = before[k] / column[k]
    change = -column * current  # dV = -Z[:, k] If
    change[k] = -before[k]

    yff, yft, ytf, ytt = network.branch_admittances
    f, t, base_ka = network.from_bus, network.to_bus, base_current_ka(case)
    into_from, into_to = yff * change[f] + yft * change[t], ytf * change[f] + ytt * change[t]
    contributions = _contributions(network, model, k, change[k], current, into_from, into_to)
    contributions.insert(3, "current_ka", contributions["current_pu"] * base_ka[k])
    during = np.abs(before + change)[main]
    buses = {
        "prefault_pu": np.abs(before)[main],
        "vm_pu": during,
        "sag_percent": 100 * (1 - during / np.where(network.live, np.abs(before), np.nan)[main]),
    }
    branches = {
        "from_bus": network.bus[f],
        "to_bus": network.bus[t],
        "i_from_ka": np.abs(into_from) * base_ka[f],
        "i_to_ka": np.abs(into_to) * base_ka[t],
        "i_from_pu": np.abs(into_from),
        "i_to_pu": np.abs(into_to),
    }
    return Fault(
        int(bus),
        float(abs(current)),
        float(abs(current) * base_ka[k]),
        contributions,
        pd.DataFrame(buses, index=case.index("buses")),
        pd.DataFrame(branches, index=case.index("branches")),
        model,
    )


def _contributions(
    network: Network,
    model: FaultModel,
    k: int,
    change_pu: complex,
    current_pu: complex,
    into_from: Complexes,
    into_to: Complexes,
) -> pd.DataFrame:
    """What flows into the fault at position `k`, with angles measured from the fault current."""
    f, t, rows = network.from_bus, network.to_bus, []
    for row in np.flatnonzero(network.branch_on & ((f == k) | (t == k))):
        far, away = (t[row], into_from[row]) if f[row] == k else (f[row], into_to[row])
        rows.append(("branch", row + 1, network.bus[far], -away))
    for row in np.flatnonzero(network.generator_on & (network.generator_bus == k)):
        rows.append(("generator", row + 1, network.bus[k], -model.source_pu[row] * change_pu))
    rest = current_pu - sum(row[-1] for row in rows)
    if abs(rest) > 1e-9 * abs(current_pu):  # the bus's own shunt, and its load if that is in Zbus
        rows.append(("shunt", network.bus[k], network.bus[k], rest))
    rows.sort(key=lambda row: -round(abs(row[-1]), 9))
    table = pd.DataFrame(rows, columns=["element", "number", "from_bus", "phasor"])
    phasor = table.pop("phasor").to_numpy()
    return table.assign(current_pu=np.abs(phasor), angle_deg=np.angle(phasor / current_pu, True))
