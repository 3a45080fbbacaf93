"""Buses, generators and branches: the tables that every study reads."""

from collections.abc import Iterator
from math import inf

import numpy as np

from gridstudies.network.schema.types import REQUIRED, UNKNOWN, Column, Columns, Finding, Table

SMALLEST_IMPEDANCE_PU = 1e-10  # below it, rounding hides the power that a branch carries

NAME = Column("name", str, "", "A label for tables and diagrams")
IN_SERVICE = Column("in_service", bool, True, "Whether it is connected")
OUTAGE_DATA = (
    Column("failure_rate_per_yr", float, UNKNOWN, "Forced outages a year", sign="nonnegative"),
    Column("repair_hours", float, UNKNOWN, "Mean duration of an outage", sign="nonnegative"),
)


def _check_buses(bus: Columns) -> Iterator[Finding]:
    yield bus["vmin_pu"] > bus["vmax_pu"], "vmin_pu", "is above vmax_pu"
    yield bus["curtailable_fraction"] > 1, "curtailable_fraction", "is above 1"


def _check_generators(unit: Columns) -> Iterator[Finding]:
    on = unit["in_service"]
    yield on & (unit["qmin_mvar"] > unit["qmax_mvar"]), "qmin_mvar", "is above qmax_mvar"
    yield on & (unit["pmin_mw"] > unit["pmax_mw"]), "pmin_mw", "is above pmax_mw"
    yield on & (unit["vg_pu"] <= 0), "vg_pu", "must be positive"


def _check_branches(branch: Columns) -> Iterator[Finding]:
    yield branch["from_bus"] == branch["to_bus"], "to_bus", "the branch joins a bus to itself"
    yield (
        branch["in_service"] & (np.hypot(branch["r_pu"], branch["x_pu"]) < SMALLEST_IMPEDANCE_PU),
        "x_pu",
        "zero impedance has no admittance: merge the two buses, or give a bus tie 1e-5 pu",
    )


BUSES = Table(
    "buses",
    "bus",
    "The nodes of the network, with their loads and shunts.",
    (
        Column("bus", int, REQUIRED, "Any whole number, each once"),
        Column("type", str, REQUIRED, "Its role", choices=("slack", "pv", "pq", "isolated")),
        NAME,
        Column("base_kv", float, 0.0, "Line-to-line voltage; 0: unknown", sign="nonnegative"),
        Column("pd_mw", float, 0.0, "Active load"),
        Column("qd_mvar", float, 0.0, "Reactive load"),
        Column("gs_mw", float, 0.0, "Shunt consumption at 1 pu"),
        Column("bs_mvar", float, 0.0, "Shunt injection at 1 pu; a capacitor is positive"),
        Column("vm_pu", float, UNKNOWN, "Stored voltage magnitude", sign="nonnegative"),
        Column("va_deg", float, UNKNOWN, "Stored voltage angle; the reference at a slack bus"),
        Column("vmin_pu", float, 0.95, "Lower voltage limit", infinite=True),
        Column("vmax_pu", float, 1.05, "Upper voltage limit", infinite=True),
        Column("isc_rating_ka", float, UNKNOWN, "Breaker rating", sign="positive", infinite=True),
        Column(
            "curtailable_fraction",
            float,
            UNKNOWN,
            "Share of the load that is not firm; empty: the reliability study's option",
            sign="nonnegative",
        ),
        Column("area", int, 1, "Area number, kept for the reader"),
        Column("zone", int, 1, "Zone number, kept for the reader"),
        Column("map_x", float, UNKNOWN, "Position on diagrams, to the right"),
        Column("map_y", float, UNKNOWN, "Position on diagrams, upwards"),
    ),
    _check_buses,
)

GENERATORS = Table(
    "generators",
    "generator",
    "Generating units and equivalent sources. On a `pq` bus a unit is a fixed injection.",
    (
        Column("bus", int, REQUIRED, "Where it is connected", refers_to="buses"),
        NAME,
        Column("pg_mw", float, 0.0, "Active output"),
        Column("qg_mvar", float, 0.0, "Reactive output, used on a `pq` bus"),
        Column("qmin_mvar", float, -inf, "Lower reactive limit", infinite=True),
        Column("qmax_mvar", float, inf, "Upper reactive limit", infinite=True),
        Column("vg_pu", float, UNKNOWN, "Voltage set point; empty: the bus's `vm_pu`, or 1"),
        Column("pmin_mw", float, 0.0, "Lower active limit", infinite=True),
        Column("pmax_mw", float, inf, "Capacity", infinite=True),
        Column("mbase_mva", float, UNKNOWN, "Own base; empty: the system's", sign="positive"),
        IN_SERVICE,
        Column("r_sub_pu", float, 0.0, "Subtransient resistance on `mbase_mva`"),
        Column("x_sub_pu", float, UNKNOWN, "Subtransient reactance on `mbase_mva`"),
        *OUTAGE_DATA,
    ),
    _check_generators,
)

BRANCHES = Table(
    "branches",
    "branch",
    "Lines and transformers: a pi section behind an ideal transformer at the from end.",
    (
        Column("from_bus", int, REQUIRED, "The end with the tap", refers_to="buses"),
        Column("to_bus", int, REQUIRED, "The other end", refers_to="buses"),
        NAME,
        Column("r_pu", float, 0.0, "Series resistance"),
        Column("x_pu", float, REQUIRED, "Series reactance"),
        Column("b_pu", float, 0.0, "Total charging susceptance"),
        Column("rate_mva", float, 0.0, "Rating; 0: unrated", sign="nonnegative", infinite=True),
        Column("tap", float, 1.0, "Off-nominal ratio; 0 means 1", sign="nonnegative"),
        Column("shift_deg", float, 0.0, "Phase shift; the to end lags by it"),
        IN_SERVICE,
        *OUTAGE_DATA,
    ),
    _check_branches,
)

TABLES = (BUSES, GENERATORS, BRANCHES)

SETTINGS = (
    Column("name", str, "", "The case's title"),
    Column("base_mva", float, 100.0, "System base", sign="positive"),
    Column("frequency_hz", float, UNKNOWN, "Nominal frequency", sign="positive"),
)
