"""Enumeration and its indices."""

import numpy as np
import pandas as pd
import pytest

import gridstudies as gs
from gridstudies.reliability import curtail_load, generation_adequacy
from gridstudies.reliability.states import Cutoffs, list_states
from gridstudies.reliability.system import System
from reliability.brute_force import EVERY_STATE, all_states, random_system
from support import no_cautions

MAIN = ["plc", "frequency_per_yr", "eens_mwh", "elc_mw"]


@pytest.mark.parametrize(
    ("name", "states", "expected"),
    [
        ("rts79", 66_896, [0.0762135, 49.168, 106_264.3, 7622.08]),
        ("rbts", 1084, [0.00951880, 4.8782, 1026.535, 67.260]),
    ],
)
def test_the_chapters_rule_against_an_independent_computation(name, states, expected):
    result = gs.assess_reliability(gs.read(name))
    assert result.examined == states
    assert result.system[MAIN].tolist() == pytest.approx(expected, rel=1e-5)
    for index in ("eens_mwh", "elc_mw"):
        assert result.buses[index].sum() == pytest.approx(result.system[index])


@pytest.mark.parametrize(("seed", "model"), [(0, "max_flow"), (1, "max_flow"), (2, "dc")])
def test_against_brute_force(seed, model):
    case = random_system(seed)
    states = all_states(case, dc=model == "dc")
    out = np.array(list(states))
    p, rates, short = map(np.array, zip(*states.values(), strict=True))
    rate, failed = rates.sum(axis=1), short > 0
    flips = np.eye(out.shape[1], dtype=bool)
    served_next = np.array([[states[tuple(row ^ k)][2] == 0 for k in flips] for row in out])
    expected = {
        "plc": p @ failed,
        "frequency_per_yr": p @ (rate * failed),
        "eens_mwh": 8760 * p @ short,
        "elc_mw": p @ (rate * short),
        "true_frequency_per_yr": (p * failed) @ (rates * served_next).sum(axis=1),
        "max_curtailed_mw": short.max(),
        "max_energy_mwh": (8760 * short / rate).max(),
        "max_duration_hours": (8760 * failed / rate).max(),
    }
    with no_cautions():
        result = gs.assess_reliability(case, network=model, **EVERY_STATE)
        truncated = gs.assess_reliability(case, network=model, max_order=2)
    assert result.system[list(expected)].to_dict() == pytest.approx(expected)
    assert result.examined == len(states) * 9 // 16  # two identical pairs
    assert result.probability_left_out == pytest.approx(0, abs=1e-13)
    saved = [expected["eens_mwh"] - 8760 * np.average(short, weights=p * ~k) for k in out.T]
    ours = result.components["eens_saved_mwh"].sort_index(ascending=[False, True])
    assert ours.tolist() == pytest.approx(saved, abs=1e-2)

    assert truncated.probability_left_out == pytest.approx(p[out.sum(axis=1) > 2].sum())
    for name in MAIN:
        value, low, high = truncated.indices.loc[name]
        assert value < low <= expected[name] * (1 + 1e-9) and expected[name] <= high * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_pruning_drops_only_what_the_cutoffs_drop(seed):
    case = random_system(seed, buses=5, units=4)
    case = case.append("generators", [case.generators.loc[1].to_dict()] * 5)
    system = System.of(case.edit("generators", repair_hours=[100, 3000][seed % 2]))
    every = np.array(list(np.ndindex(*system.size + 1)))
    p, units = system.probability(every), every[:, system.units].sum(axis=1)
    order = every.sum(axis=1)
    wanted = (units <= 5) & (order - units <= 2) & (order <= 6)
    wanted &= (p >= 1e-3) | (p * system.departure_rate(every) >= 0.1)
    states, probability = list_states(system, Cutoffs(5, 2, 6, 1e-3, 0.1), 10**6)
    ours = dict(zip(map(tuple, states.toarray()), probability, strict=True))
    assert ours == pytest.approx(dict(zip(map(tuple, every[wanted]), p[wanted], strict=True)))
    assert len(ours) == len(probability) > 5


def test_every_index_of_a_single_feeder(feeder):
    result, q = gs.assess_reliability(feeder), 2 / 440
    f, hours = 438 * q, 8760 * q
    basic = {"plc": q, "frequency_per_yr": f, "elc_mw": 30 * f, "eens_mwh": 30 * hours}
    basic |= {"edlc_hours": hours}
    maxima = {"max_curtailed_mw": 30, "max_energy_mwh": 600, "max_duration_hours": 20}
    assert result.buses.loc[3].to_dict() == pytest.approx(
        {"load_mw": 30, **basic, **maxima}
        | {f"isolation_{name}": value for name, value in basic.items()}
        | {"average_curtailed_mw": 30, "average_energy_mwh": 600, "average_duration_hours": 20}
    )
    assert result.system.to_dict() == pytest.approx(
        {**basic, **maxima, "true_frequency_per_yr": f, "true_duration_hours": 20}
        | {"bpii": f, "bpaci_mw": 30, "bpeci_hours": hours, "mbeci": q}
        | {"severity_minutes": 60 * hours}
        | {f"load_point_{name}": value for name, value in basic.items() if name != "plc"}
    )
    assert result.states["out"].tolist() == ["branch 1"]


def test_load_points_are_the_sum_of_their_states(rbts):
    with no_cautions():
        result = gs.assess_reliability(rbts, max_order=2, max_branches=0)
    expected = 0
    for state in result.states.itertuples():
        rows = [int(row) for row in state.out.removeprefix("generators ").split(", ")]
        shed = curtail_load(rbts, generators=rows).buses["curtailed_mw"]
        expected += 8760 * state.probability * shed
    assert result.buses["eens_mwh"].tolist() == pytest.approx(expected.tolist())
    assert not result.buses["isolation_plc"].any()


def test_the_order_of_rows_does_not_matter():
    case = random_system(3, buses=6, units=4, extra_lines=2)
    names = ("buses", "generators", "branches")
    tables = {name: case.table(name).sample(frac=1, random_state=1) for name in names}
    tables["branches"] = tables["branches"].rename(
        columns={"from_bus": "to_bus", "to_bus": "from_bus"}
    )
    for options in ({}, {"method": "monte_carlo", "tolerance": 0, "max_samples": 500}):
        with no_cautions():
            a, b = (gs.assess_reliability(c, **options) for c in (case, case.replace(**tables)))
        pd.testing.assert_frame_equal(a.buses.sort_index(), b.buses.sort_index(), rtol=1e-9)


def test_annual_indices_are_the_mean_over_the_levels(rbts):
    levels = {0.7: 5000, 1.05: 760, 0.9: 3000}
    case = rbts.replace(load_curve={"load_fraction": list(levels), "hours": list(levels.values())})
    annual = gs.assess_reliability(case, annual=True, max_order=2)
    expected = 0
    for fraction, hours in levels.items():
        level = rbts.edit("buses", pd_mw=fraction * rbts.buses["pd_mw"])
        expected += hours / 8760 * gs.assess_reliability(level, max_order=2).buses[MAIN]
    pd.testing.assert_frame_equal(annual.buses[MAIN], expected)


def test_with_a_perfect_network_the_steps_approach_convolution(rbts):
    case = rbts.edit("branches", failure_rate_per_yr=0, rate_mva=0)
    exact = generation_adequacy(case).eens_mwh
    coarse, fine = (
        gs.assess_reliability(case, annual=True, load_levels=n, **EVERY_STATE).system["eens_mwh"]
        for n in (5, 200)
    )
    assert coarse < fine <= exact
    assert fine == pytest.approx(exact, rel=1e-3)


def test_islands_are_assessed_each_by_itself(feeder):
    case = feeder.append("buses", [{"bus": 9, "type": "pq", "pd_mw": 5}])
    case = case.append("buses", [{"bus": 1, "type": "isolated", "pd_mw": 8}])
    with pytest.warns(gs.GridWarning) as said:
        buses = gs.assess_reliability(case).buses
    assert [str(caution.message) for caution in said] == [
        "bus 1 is of type isolated: its load is left out",
        "5 MW is curtailed with nothing out, at bus 9",
    ]
    assert buses["isolation_plc"].to_dict() == pytest.approx({7: 0, 3: 2 / 440, 9: 1, 1: 0})


@pytest.mark.parametrize("method", ["enumeration", "monte_carlo"])
@pytest.mark.parametrize("units", [None, {"bus": [1], "pmax_mw": 4, "failure_rate_per_yr": 0}])
def test_one_bus_on_which_nothing_can_fail(method, units):
    case = gs.Case(buses={"bus": [1], "type": "slack", "pd_mw": 10}, generators=units)
    with pytest.warns(gs.GridWarning, match="with nothing out"):
        result = gs.assess_reliability(case, method=method, network="dc")
    assert result.system["eens_mwh"] == pytest.approx(8760 * (6 if units else 10))
    assert result.to_dict()["system"]["true_frequency_per_yr"] == 0
