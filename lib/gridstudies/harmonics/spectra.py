"""Loads with a measured spectrum, whose currents follow only the fundamental voltage."""

from dataclasses import dataclass

import numpy as np

from gridstudies.arrays import Complexes, Ints
from gridstudies.errors import listing, warn
from gridstudies.network import Case, Network


@dataclass(frozen=True, eq=False)
class Spectra:
    """An entry for each order of each source in service, the fundamental included."""

    source: Ints  # position in the table of sources
    bus: Ints  # position
    order: Ints
    power_pu: Complexes  # the source's, at the fundamental
    ratio: Complexes  # to a fundamental current of 1 at 0°

    @classmethod
    def of(cls, case: Case, network: Network, max_order: int) -> "Spectra":
        """Triplen orders are left out, with a warning."""
        sources, lines = case.table("harmonic_sources"), case.table("spectra")
        sources["source"] = np.arange(len(sources))
        sources["bus"] = case.positions("buses", sources["bus"])
        sources = sources[sources["in_service"] & network.live[sources["bus"]]]

        parts = [(np.zeros(0, int),) * 3 + (np.zeros(0, complex),) * 2]
        for name, users in sources.groupby("spectrum"):
            own = lines[lines["spectrum"] == name].set_index("order")
            if 1 not in own.index:
                own.loc[1, ["magnitude_percent", "angle_deg"]] = 100.0, 0.0
            own = own[(own.index <= max_order) & (own["magnitude_percent"] > 0)].sort_index()
            if len(triplen := own.index[own.index % 3 == 0]):
                warn(
                    f"order {listing(triplen)} of spectrum {name!r} is left out: multiples of 3 "
                    "are of zero sequence, and the case has no zero-sequence network"
                )
            own = own.drop(triplen)
            order, size = own.index.to_numpy(), own["magnitude_percent"].to_numpy()
            angle = np.radians(own["angle_deg"].to_numpy())
            ratio = size / size[0] * np.exp(1j * (angle - order * angle[0]))
            power = (users["p_mw"] + 1j * users["q_mvar"]).to_numpy() / case.base_mva
            each = (users["source"].to_numpy(), users["bus"].to_numpy(), power)
            source, bus, power = (np.repeat(values, len(order)) for values in each)
            parts.append(
                (source, bus, np.tile(order, len(users)), power, np.tile(ratio, len(users)))
            )
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def currents_pu(self, fundamental_voltage_pu: Complexes) -> Complexes:
        """The currents drawn: I(h) = ratio |I1| exp(j h angle(I1)), where I1 = conj(S / V1)."""
        first = (self.power_pu / fundamental_voltage_pu[self.bus]).conj()
        return self.ratio * np.abs(first) * np.exp(1j * self.order * np.angle(first))
