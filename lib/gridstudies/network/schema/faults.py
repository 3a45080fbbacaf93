"""Bus ties, and the settings of the fault study."""

from gridstudies.network.schema.types import REQUIRED, Column, Table

PREFAULTS = ("flow", "flat")
LOAD_MODELS = ("none", "nominal", "prefault")

BUS_TIES = Table(
    "bus_ties",
    "bus_tie",
    "Branches that stand for a closed breaker between two sections of one busbar. Fault and split "
    "studies ignore their impedance, and treat the sections as the one that is listed first.",
    (Column("branch", int, REQUIRED, "Its row in the branch table", refers_to="branches"),),
)

TABLES = (BUS_TIES,)

SETTINGS = (
    Column(
        "faults.prefault",
        str,
        "flow",
        "Voltages before a fault: the load flow's, or 1 pu everywhere",
        choices=PREFAULTS,
    ),
    Column(
        "faults.loads",
        str,
        "none",
        "Loads in Zbus: left out, or as admittances at 1 pu or at the prefault voltage",
        choices=LOAD_MODELS,
    ),
    Column("faults.voltage_factor", float, 1.0, "Multiplies the prefault voltage", sign="positive"),
)
