"""Bad input, operating points without an answer, and the command."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.harmonics import impedance_scan, missing_data, size_filter
from support import command, strict_json

SOLVED = {"alpha_deg": np.nan, "e_dc_kv": np.nan}


def two_bus(**converter):
    case = gs.read("twobus_converter").edit("converters", sync_bus=-1, **converter)
    row = case.table("converters").loc[1]
    return case.edit("buses", 2, pd_mw=row["p_mw"], qd_mvar=row["q_mvar"])


@pytest.mark.parametrize(
    ("converter", "message"),
    [
        ({"alpha_deg": 80, "l_dc_mh": 1}, "discontinuous conduction"),
        ({"e_dc_kv": 8}, "discontinuous conduction"),
        ({"alpha_deg": 5, "r_dc_ohm": 0.5}, "overlap passes 60°"),
        ({"alpha_deg": 170, "e_dc_kv": -9}, "commutation fails"),
        ({"p_mw": 2, "q_mvar": 0.1, **SOLVED}, "cannot reach 2 MW and 0.1 Mvar"),
        ({"p_mw": 4, "alpha_deg": np.nan}, "cannot reach 4 MW"),
    ],
)
def test_an_impossible_operating_point_is_named(converter, message):
    with pytest.raises(gs.StudyError, match=f"converter 1 at bus 2.*{message}"):
        gs.harmonic_flow(two_bus(**converter), max_order=13)


def test_too_few_iterations_are_not_a_result():
    with pytest.raises(gs.ConvergenceError, match="is at bus 2, order") as caught:
        gs.harmonic_flow(two_bus(), max_iterations=1)
    assert len(caught.value.history) == 2


def test_all_that_is_missing_is_said_at_once():
    case = gs.read("ieee14h_converters").replace(settings={"frequency_hz": None})
    case = case.edit("generators", 2, x_sub_pu=np.nan).edit("buses", 301, base_kv=0, pd_mw=1)
    case = case.edit("harmonic_sources", spectrum="tcx").edit("spectra", 3, order=5)
    with pytest.raises(gs.InputError) as caught:
        gs.harmonic_flow(case)
    problems = caught.value.problems
    assert set(problems) == set(missing_data(case))
    assert {p.column for p in problems} == {"x_sub_pu", "pd_mw", "ac_kv", "spectrum", "order", ""}
    assert "did you mean 'tcr'" in str(caught.value)
    assert missing_data(gs.read("plant")) == []
    assert "nothing makes harmonics" in str(missing_data(gs.read("rts79"))[0])


@pytest.mark.parametrize(
    ("converter", "column"),
    [
        ({"alpha_deg": 190}, "alpha_deg"),
        ({"q_mvar": 0, **SOLVED}, "q_mvar"),
        ({"p_mw": 0, "e_dc_kv": np.nan}, "p_mw"),
    ],
)
def test_contradictory_converter_data(converter, column):
    with pytest.raises(gs.InputError, match=f"column {column}"):
        two_bus(**converter)


def test_reactive_power_that_the_bus_does_not_list():
    with pytest.warns(gs.GridWarning, match="more than the qd_mvar of bus 2"):
        gs.harmonic_flow(two_bus().edit("buses", 2, qd_mvar=1), max_order=7)


def test_the_summary_says_when_other_studies_see_another_power():
    assert "Other studies" not in gs.harmonic_flow(gs.read("twobus_converter")).summary()
    assert "Other studies" in gs.harmonic_flow(two_bus(alpha_deg=50)).summary()


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (gs.harmonic_flow, {"method": "newton"}),
        (gs.harmonic_flow, {"max_order": 1}),
        (gs.harmonic_flow, {"max_order": 7.5}),
        (gs.harmonic_flow, {"load_model": "motor"}),
        (gs.harmonic_flow, {"max_iterations": 0}),
        (gs.harmonic_flow, {"devices": ["tcr"]}),
        (impedance_scan, {"bus": 7}),
        (impedance_scan, {"bus": 1}),
        (impedance_scan, {"bus": 2, "step": 0}),
        (size_filter, {"bus": 2, "order": 1}),
        (size_filter, {"bus": 2, "order": 5, "q_mvar": -1}),
    ],
)
def test_bad_options(study, options):
    with pytest.raises(gs.InputError):
        study(gs.read("twobus_converter"), **options)


def test_command_prints_each_bus(capsys):
    status, out, err = command(capsys, "harmonics", "twobus_converter", "--json")
    buses = strict_json(out)["buses"]
    assert (status, err) == (0, "")
    assert [(bus["bus"], round(bus["thd_percent"], 2)) for bus in buses] == [(1, 0), (2, 19.31)]
    assert "Over the IEEE 519" in command(capsys, "harmonics", "ieee14h")[1]


def test_command_scans_and_sizes(capsys):
    status, out, _ = command(capsys, "harmonics", "twobus_converter", "--scan", 2, "--json")
    assert status == 0
    assert strict_json(out)["resonances"][0]["order"] == pytest.approx(np.sqrt(75), abs=0.02)
    words = ("--filter", 2, "--tune", 4.7, "--mvar", 1, "--json")
    status, out, _ = command(capsys, "harmonics", "twobus_converter", *words)
    assert status == 0
    assert strict_json(out)["filters"][0]["tuned_order"] == pytest.approx(4.7)


def test_command_exit_status(capsys, tmp_path):
    gs.write(two_bus(e_dc_kv=8), tmp_path / "blocked")
    status, out, err = command(capsys, "harmonics", tmp_path / "blocked", "--json")
    assert (status, strict_json(out)["buses"]) == (1, [])
    assert "discontinuous" in err
    for words in (["--filter", 2], ["--mvar", 1], ["--scan", 99], ["--max-order", 0]):
        assert command(capsys, "harmonics", "plant", *words)[0] == 2
