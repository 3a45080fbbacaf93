"""The Bangkok case poses the thesis's problem, and gives its answers."""

import pandas as pd
import pytest

import gridstudies as gs
from gridstudies.faults import join_sections
from gridstudies.files import BUNDLE
from gridstudies.splitting import judge_plan, judge_plans, list_stations
from gridstudies.voltage_stability import qv_modes
from support import command, strict_json

NB, RS, SB, TPR = 11808, 11810, 11813, 11815


@pytest.fixture(scope="module")
def case():
    return gs.read("bangkok")


def published(number):
    return pd.read_csv(BUNDLE / f"data/published/splitting_bangkok/table_{number}.csv", index_col=0)


def test_the_case_keeps_its_printed_size(case):
    assert (len(case.buses), len(case.branches), len(case.generators)) == (254, 429, 108)


def test_the_faults_command_gives_table_5_7(capsys):
    status, out, err = command(capsys, "faults", "bangkok", "--json")
    result, printed = strict_json(out), published("5_7")
    buses = pd.DataFrame(result["buses"]).set_index("bus")
    assert (status, err, len(buses)) == (0, "", 254)
    assert (buses["isc_ka"] - printed["isc_ka"]).abs().max() < 0.1
    assert result["overloaded"] == printed.index[printed["over_rating"] == 1].tolist()
    assert buses["name"][printed.index].tolist() == printed["name"].tolist()
    assert buses["isc_ka"][11838] == buses["isc_ka"][NB]


def test_the_candidates_are_the_stations_of_table_5_7(case):
    assert list_stations(case).query("candidate").index.equals(published("5_7").index)


@pytest.mark.parametrize(("station", "section"), [(NB, 11838), (SB, 11843)])
def test_nb_and_sb_divide_as_their_printed_sections(case, station, section):
    ends = case.branches[["from_bus", "to_bus"]]
    rows = ends.index[(ends == section).any(axis=1) & ~(ends == station).any(axis=1)]
    assert list_stations(case)["moved_branches"][station] == tuple(rows)


def test_the_split_command_finds_the_best_pair(capsys):
    status, out, _ = command(capsys, "split", "bangkok", "--json")
    result = strict_json(out)
    assert status == 0 and result["optimal"]
    assert [(site["bus"], site["x_pu"]) for site in result["sites"]] == [(NB, None), (TPR, None)]
    assert result["max_isc_ka"] == pytest.approx(published("5_9")["max_isc_ka"][1], abs=0.5)


@pytest.mark.parametrize("number", ["5_11", "5_12", "5_15", "5_16"])
def test_the_listed_plans_have_their_printed_currents(case, number):
    rows = published(number)
    plans = [
        {row[f"bus_{k}"]: row[f"x_{k}_pu"] for k in (1, 2, 3) if row[f"bus_{k}"]}
        for row in rows.to_dict("records")
    ]
    ours = judge_plans(case, plans)
    assert ours["max_isc_ka"].tolist() == pytest.approx(rows["max_isc_ka"].tolist(), abs=0.5)
    assert (ours["level"] == 5).all()


def test_open_splits_fail_n_1_at_generator_13_where_reactors_pass(case):
    broken = judge_plan(case, {NB: None, TPR: None}, n_1=True).violations
    assert set(broken["number"]) == {case.generators["bus"][13]}
    lost = case.branches.loc[broken["outage"], ["from_bus", "to_bus"]]
    assert set(lost.itertuples(index=False, name=None)) == {(RS, 11740)}
    assert judge_plan(case, {NB: 0.02, RS: 0.002, SB: 0.025}, n_1=True).feasible


def test_the_smallest_eigenvalue(case):
    printed = published("5_17")["min_eigenvalue"]["base"]
    assert qv_modes(join_sections(case)).smallest == pytest.approx(printed, abs=0.002)
