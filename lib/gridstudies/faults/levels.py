"""The fault level at every bus, against the breakers' ratings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.errors import listing, warn
from gridstudies.faults.model import FaultModel, base_current_ka
from gridstudies.faults.sections import join_sections, main_sections
from gridstudies.network import Case
from gridstudies.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class FaultLevels(Result):
    """The current of a bolted three-phase fault at each bus in turn.

    `buses` has `isc_ka` (NaN without a base voltage), `rating_ka`, `over_rating`, `isc_pu`,
    `isc_mva` (at the base voltage) and the Thevenin impedance's `x_over_r`; also `name`, if the
    case names buses. `overloaded` lists the buses over their rating, a tied station once.
    """

    buses: pd.DataFrame
    overloaded: tuple[int, ...]
    _model: FaultModel

    @property
    def max_isc_ka(self) -> float:
        """The highest current at a bus that has a rating, or at any bus if none has."""
        return float(self._watched()["isc_ka"].max())

    def _watched(self) -> pd.DataFrame:
        rated = self.buses[np.isfinite(self.buses["rating_ka"])]
        return rated if len(rated) else self.buses

    def summary(self) -> str:
        watched, rated = self._watched(), np.isfinite(self.buses["rating_ka"]).any()
        name, unit = ("isc_ka", "kA") if watched["isc_ka"].notna().all() else ("isc_pu", "pu")
        bus = watched[name].round(9).idxmax()
        lines = [
            f"Three-phase fault levels from {self._model}.",
            f"Highest{' at a rated bus' * bool(rated)}: {watched[name][bus]:.3f} {unit} "
            f"at bus {bus}.",
        ]
        if self.overloaded:
            lines.append(f"{len(self.overloaded)} over the rating: {listing(self.overloaded, 12)}.")
        elif not rated:
            lines.append("No bus has a breaker rating (isc_rating_ka).")
        elif unit == "kA":
            lines.append("No bus is over its rating.")
        return "\n".join(lines)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"buses": self.buses}

    def scalars(self) -> dict[str, Any]:
        return {"max_isc_ka": self.max_isc_ka, "overloaded": self.overloaded}


def fault_levels(
    case: Case,
    *,
    prefault: str | None = None,
    loads: str | None = None,
    voltage_factor: float | None = None,
) -> FaultLevels:
    """The symmetrical subtransient current of a three-phase fault at every bus.

    `prefault` is "flow" (load-flow voltages) or "flat" (1 pu), and `voltage_factor` multiplies it.
    `loads` is "none", or puts them in Zbus as admittances at "nominal" or "prefault" voltage.
    An option that is not given takes the case's setting; failing that, "flow", 1 and "none".
    """
    model = FaultModel.of(case, prefault, loads, voltage_factor)
    network, voltage = model.operating_point(join_sections(case))
    main = main_sections(case)  # each section has the fault level of its whole station
    impedance = model.impedances_pu(network, voltage)[main]
    isc_pu = np.abs(model.prefault_pu(network, voltage)[main] / impedance)
    isc_ka = np.where(isc_pu > 0, isc_pu * base_current_ka(case), 0.0)
    rating_ka = case.columns("buses")["isc_rating_ka"]
    if (unjudged := np.isnan(isc_ka) & np.isfinite(rating_ka)).any():
        warn(f"bus {listing(network.bus[unjudged])} has no base_kv, so its rating is not checked")
    lossless = np.abs(impedance.real) < 1e-9 * np.abs(impedance)
    x_over_r = np.where(lossless, np.inf, impedance.imag / np.where(lossless, 1.0, impedance.real))
    over = isc_ka > rating_ka
    buses = pd.DataFrame(
        {
            "isc_ka": isc_ka,
            "rating_ka": rating_ka,
            "over_rating": over,
            "isc_pu": isc_pu,
            "isc_mva": isc_pu * case.base_mva,
            "x_over_r": np.where(isc_pu > 0, x_over_r, np.nan),
        },
        index=case.index("buses"),
    )
    if any(names := case.columns("buses")["name"]):
        buses.insert(0, "name", names)
    return FaultLevels(buses, tuple(network.bus[np.unique(main[over])].tolist()), model)
