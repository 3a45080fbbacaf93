import pytest

import gridstudies as gs


@pytest.fixture(scope="session")
def rbts():
    return gs.read("rbts")


@pytest.fixture(scope="session")
def rts():
    return gs.read("rts79")


@pytest.fixture(scope="session")
def feeder():
    """A unit that never fails, and one line to a load: Q = 2 / (2 + 438)."""
    return gs.Case(
        buses={"bus": [7, 3], "type": ["slack", "pq"], "pd_mw": [0, 30]},
        generators={"bus": [7], "pmax_mw": 50, "failure_rate_per_yr": 0},
        branches=[
            {"from_bus": 7, "to_bus": 3, "x_pu": 0.1, "failure_rate_per_yr": 2, "repair_hours": 20}
        ],
    )
