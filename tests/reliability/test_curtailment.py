"""Single states: the maximum flow, and who loses the shortfall."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.reliability import curtail_load, max_flow
from reliability.brute_force import Programme, random_system


def network(loads, units, lines):
    return gs.Case(
        buses={"bus": range(1, len(loads) + 1), "type": "pq", "pd_mw": loads},
        generators=[{"bus": bus, "pmax_mw": mw} for bus, mw in units],
        branches=[{"from_bus": a, "to_bus": b, "x_pu": 0.1, "rate_mva": mw} for a, b, mw in lines],
    )


def cut(case, **options):
    return curtail_load(case, **options).buses["curtailed_mw"].to_numpy()


def random_state(seed):
    case, rng = random_system(seed, buses=7, units=5, extra_lines=3), np.random.default_rng(seed)
    return case, {
        "generators": rng.choice(5, rng.integers(3), replace=False) + 1,
        "branches": rng.choice(10, rng.integers(4), replace=False) + 1,
    }


def test_the_worked_example():
    flow = max_flow(network([0, 2, 4, 4], [(1, 6), (2, 4)], [(1, 3, 4), (1, 4, 4), (2, 3, 2)]))
    first = flow.labels.loc[1]
    assert first["delta_mw"].to_dict() == {"1": 6, "2": 4, "3": 4, "4": 4, "T": 2}
    assert first["previous"].tolist() == ["S", "S", "1", "1", "2"]
    assert flow.steps["path"].tolist() == ["S-2-T", "S-1-3-T", "S-1-4-T", "S-2-3-1-4-T"]
    assert (flow.flow_mw, flow.shortfall_mw) == (10, 0)


@pytest.mark.parametrize("seed", range(12))
def test_max_flow_is_feasible_and_equals_its_cut(seed):
    case, out = random_state(seed)
    flow = max_flow(case.outage(**out))
    buses, branches = flow.buses, flow.branches
    assert flow.shortfall_mw == pytest.approx(Programme(case, **out).shortfall(), abs=1e-7)
    assert (branches["flow_mw"].abs() <= branches["capacity_mw"] + 1e-9).all()
    for bus, row in buses.iterrows():
        way = 1 * (branches["from_bus"] == bus) - (branches["to_bus"] == bus)
        assert way @ branches["flow_mw"] == pytest.approx(row["output_mw"] - row["served_mw"])
    side = buses["source_side"]
    across = branches["from_bus"].map(side) != branches["to_bus"].map(side)
    limit = buses["capacity_mw"][~side].sum() + buses["load_mw"][side].sum()
    assert limit + branches["capacity_mw"][across].sum() == pytest.approx(flow.flow_mw)


@pytest.mark.parametrize("model", ["max_flow", "dc"])
@pytest.mark.parametrize("seed", range(12))
def test_the_cut_is_least_deliverable_and_shared_by_tiers(seed, model):
    case, out = random_state(seed)
    policy = ("local", "firm_last", "shared")[seed % 3]
    buses = curtail_load(case, network=model, policy=policy, **out).buses
    programme, ring = Programme(case, model == "dc", **out), buses["ring"].to_numpy()
    assert buses["curtailed_mw"].sum() == pytest.approx(programme.shortfall(), abs=1e-4)
    assert programme.delivers(buses["curtailed_mw"])
    tiers = {
        "local": np.r_[ring, ring + 0.5],
        "firm_last": np.r_[ring, ring + 99],
        "shared": np.r_[0 * ring, 0 * ring + 1],
    }
    expected = programme.cut_by_tiers(tiers[policy])
    assert buses["curtailed_mw"].to_numpy() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("model", ["max_flow", "dc"])
def test_a_network_that_is_congested_everywhere(rts, model):
    case = rts.edit("branches", tap=1, rate_mva=0.3 * rts.branches["rate_mva"])
    out = {"generators": [12, 23], "branches": [10, 23]}
    shed, programme = cut(case, network=model, **out), Programme(case, model == "dc", **out)
    assert shed.sum() == pytest.approx(programme.shortfall(), abs=1e-4)
    assert programme.delivers(shed)


# Bus 1 feeds the chain 2-3-4-5, and has 10 MW of load itself.
CHAIN = network([10, 20, 30, 40, 50], [(1, 100), (1, 50)], [(k, k + 1, 0) for k in range(1, 5)])


@pytest.mark.parametrize(
    ("lost_mw", "policy", "expected"),
    [
        (3, "local", [1, 2, 0, 0, 0]),  # curtailable load of the area, in proportion
        (10, "local", [2, 8, 0, 0, 0]),  # then its firm load, but not that which bus 1 covers
        (25, "local", [2, 20, 3, 0, 0]),  # then one line further
        (25, "firm_last", [2, 4, 6, 8, 5]),
        (40, "firm_last", [2, 14, 6, 8, 10]),
        (15, "shared", [1, 2, 3, 4, 5]),
        (58, "shared", [2, 8, 12, 16, 20]),
    ],
)
def test_a_unit_outage_by_the_rules(lost_mw, policy, expected):
    case = CHAIN.edit("generators", pmax_mw=[150 - lost_mw, lost_mw])
    assert cut(case, generators=2, policy=policy) == pytest.approx(expected)


def test_only_firm_load_above_local_generation_is_cut():
    case = network([50, 50], [(1, 30), (1, 70)], [(1, 2, 0)])
    buses = curtail_load(case, generators=2, curtailable_fraction=0.1).buses
    assert buses["curtailable_cut_mw"].tolist() == pytest.approx([5, 5])
    assert buses["firm_cut_mw"].tolist() == pytest.approx([15, 45])


def test_areas_lie_downstream_of_the_outages():
    case = CHAIN.append("generators", [{"bus": 4, "pmax_mw": 1}])

    def rings(**out):
        return curtail_load(case, **out).buses["ring"].tolist()

    assert rings(branches=2) == [2, 1, 0, 0, 1]
    assert rings(generators=3) == [3, 2, 1, 0, 0]
    assert rings(generators=[1, 3]) == [0, 0, 1, 0, 0]


def test_dc_sees_the_loop_flow_that_max_flow_misses():
    # Two thirds of the power take the direct line, so its 40 MW limit the load to 60 MW.
    case = network([0, 0, 90], [(1, 200)], [(1, 3, 40), (1, 2, 100), (2, 3, 100)])
    assert cut(case).sum() == 0
    assert cut(case, network="dc") == pytest.approx([0, 0, 30])


def test_a_negative_load_is_a_source():
    assert cut(network([-30, 50], [(2, 5)], [(1, 2, 0)])) == pytest.approx([0, 15])


def test_unknown_rows_and_missing_capacities_are_refused():
    with pytest.raises(gs.InputError, match="no generator 9"):
        curtail_load(CHAIN, generators=9)
    for study in (max_flow, curtail_load):
        with pytest.raises(gs.InputError, match="row 2, column pmax_mw"):
            study(CHAIN.edit("generators", 2, pmax_mw=None))
