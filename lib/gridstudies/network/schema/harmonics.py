"""Converters, filters and measured spectra.

A converter or a measured source is a part of its bus's load, so every study sees its power.
A filter is a shunt of its own, in addition to the bus's.
"""

from collections.abc import Iterator

import numpy as np

from gridstudies.arrays import Complexes
from gridstudies.network.schema.core import IN_SERVICE, NAME
from gridstudies.network.schema.types import REQUIRED, UNKNOWN, Column, Columns, Finding, Table

LOAD_MODELS = ("parallel", "series", "cigre", "none")
OWN_BUS = -1

_BUS = Column("bus", int, REQUIRED, "Where it is connected", refers_to="buses")
_PART_OF_LOAD = (
    Column("p_mw", float, 0.0, "The part of the bus's `pd_mw` that it draws"),
    Column("q_mvar", float, 0.0, "The part of the bus's `qd_mvar` that it draws"),
    Column("in_service", bool, True, "If false, its part of the load counts as linear load"),
)


def filter_admittance_pu(filters: Columns, order: float = 1.0) -> Complexes:
    """Each filter's admittance at a harmonic order; 0 if it is out of service."""
    reactor = filters["r_pu"] + 1j * order * filters["xl_pu"]
    damped = reactor / (1 + reactor / filters["r_parallel_pu"])
    impedance: Complexes = damped - 1j / (order * filters["bc_pu"])
    return np.where(filters["in_service"], 1 / impedance, 0)


def _check_converters(row: Columns) -> Iterator[Finding]:
    alpha, on = row["alpha_deg"], row["in_service"]
    yield (alpha < -30) | (alpha >= 180), "alpha_deg", "must be from -30 to below 180"
    both = np.isnan(alpha) & np.isnan(row["e_dc_kv"])
    one = np.isnan(alpha) ^ np.isnan(row["e_dc_kv"])
    yield (
        on & both & (row["q_mvar"] <= 0),
        "q_mvar",
        "must be positive, because a bridge always absorbs reactive power; "
        "or give alpha_deg or e_dc_kv, and the reactive power follows",
    )
    yield (
        on & one & (row["p_mw"] == 0),
        "p_mw",
        "is needed to solve for the empty one of alpha_deg and e_dc_kv; "
        "or give both (a passive load has e_dc_kv = 0)",
    )


def _check_sources(row: Columns) -> Iterator[Finding]:
    idle = row["in_service"] & (row["p_mw"] == 0) & (row["q_mvar"] == 0)
    yield idle, "p_mw", "p_mw or q_mvar is needed: the spectrum is scaled to that current"


def _check_filters(row: Columns) -> Iterator[Finding]:
    yield row["xl_pu"] * row["bc_pu"] >= 1, "xl_pu", "tunes it at or below the fundamental"


CONVERTERS = Table(
    "converters",
    "converter",
    "Six-pulse bridges with an R-L-E DC side. If `alpha_deg` and `e_dc_kv` are both empty, they "
    "are solved to draw `p_mw` and `q_mvar`; if one is empty, it is solved to draw `p_mw`.",
    (
        _BUS,
        NAME,
        *_PART_OF_LOAD,
        Column(
            "ac_kv",
            float,
            UNKNOWN,
            "Line voltage at the valves with the bus at 1 pu; empty: the bus's `base_kv`",
            sign="positive",
        ),
        Column("shift_deg", float, 0.0, "Phase shift of its own transformer; the valves lag"),
        Column("xc_ohm", float, REQUIRED, "Commutating reactance, valve side", sign="positive"),
        Column("r_dc_ohm", float, 0.0, "DC resistance", sign="nonnegative"),
        Column(
            "l_dc_mh",
            float,
            np.inf,
            "DC inductance; inf: no ripple",
            sign="nonnegative",
            infinite=True,
        ),
        Column("e_dc_kv", float, UNKNOWN, "DC back emf, negative in an inverter; empty: solved"),
        Column("alpha_deg", float, UNKNOWN, "Firing angle, -30 for diodes; empty: solved"),
        Column(
            "sync_bus",
            int,
            OWN_BUS,
            "The bus whose fundamental voltage times the firing; empty or -1: its own",
            refers_to="buses",
        ),
    ),
    _check_converters,
)

SOURCES = Table(
    "harmonic_sources",
    "source",
    "Loads whose harmonic currents are a fixed spectrum, scaled to their fundamental current.",
    (_BUS, NAME, Column("spectrum", str, REQUIRED, "A name in `spectra`"), *_PART_OF_LOAD),
    _check_sources,
)

SPECTRA = Table(
    "spectra",
    "component",
    "Measured spectra of the current that a load draws, a row for each order.",
    (
        Column("spectrum", str, REQUIRED, "The spectrum's name"),
        Column("order", int, REQUIRED, "Order; without a row for 1: 100 % at 0°", sign="positive"),
        Column("magnitude_percent", float, REQUIRED, "Of the fundamental", sign="nonnegative"),
        Column("angle_deg", float, 0.0, "Phase angle, on a cosine reference"),
    ),
)

FILTERS = Table(
    "filters",
    "filter",
    "Shunt filters: a capacitor in series with a reactor. They add to the bus's own shunt.",
    (
        _BUS,
        NAME,
        Column("r_pu", float, REQUIRED, "Resistance of the reactor", sign="positive"),
        Column("xl_pu", float, REQUIRED, "Reactor, at the fundamental", sign="nonnegative"),
        Column("bc_pu", float, REQUIRED, "Capacitor, at the fundamental", sign="positive"),
        Column(
            "r_parallel_pu",
            float,
            np.inf,
            "Resistor across the reactor, which makes a high-pass filter",
            sign="positive",
            infinite=True,
        ),
        IN_SERVICE,
    ),
    _check_filters,
)

TABLES = (CONVERTERS, SOURCES, SPECTRA, FILTERS)

SETTINGS = (
    Column(
        "harmonics.load_model",
        str,
        "parallel",
        "What a linear load is at harmonic frequencies",
        choices=LOAD_MODELS,
    ),
)
