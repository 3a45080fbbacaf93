"""What is refused or assumed, and the `modes` command."""

import numpy as np
import pandas as pd
import pytest

import gridstudies as gs
from gridstudies.files import BUNDLE
from gridstudies.oscillation import missing_data, simulate
from support import command, strict_json


@pytest.mark.parametrize(
    ("table", "generator", "values", "column", "cause"),
    [
        ("machines", 2, {"xd_sub_pu": 0.5}, "xd_sub_pu", "X''d must not exceed X'd"),
        ("machines", 2, {"xq_tr_pu": 2.5}, "xq_tr_pu", "X'q must not exceed Xq"),
        ("machines", 3, {"xq_sub_pu": 0.9}, "xq_sub_pu", "X''q must not exceed Xq"),
        ("machines", 3, {"xl_pu": 0.3}, "xl_pu", "Xl must not exceed X''d"),
        ("machines", 4, {"h_s": 0}, "h_s", "must be positive"),
        ("machines", 4, {"td0_tr_s": np.nan}, "td0_tr_s", "is not given"),
        ("machines", 4, {"model": "round"}, "xq_tr_pu", "is not given"),
        ("machines", 5, {"td0_sub_s": 9}, "td0_sub_s", "T''d0 must not exceed T'd0"),
        ("machines", 5, {"td0_sub_s": 2}, "td0_sub_s", "no machine has these"),
        ("machines", 5, {"s10": 0.3, "s12": 0.1}, "s10", "is above s12"),
        ("machines", 5, {"s10": 0.3}, "s10", "is above s12"),
        ("exciters", 2, {"ka": np.nan}, "ka", "is not given"),
        ("exciters", 2, {"te_s": 0}, "te_s", "must be positive"),
        ("exciters", 2, {"tf_s": 0}, "tf_s", "must be positive"),
        ("exciters", 2, {"tc_s": 1}, "tb_s", "cannot be realised"),
        ("exciters", 2, {"se1": 2}, "se2", "must rise"),
        ("exciters", 2, {"se1": 0}, "saturation", "cannot pass through 0"),
        ("exciters", 2, {"vrmin_pu": 9}, "vrmin_pu", "is above vrmax_pu"),
        ("exciters", 3, {"efdmax_pu": np.inf}, "e2_pu", "is not given"),
        ("exciters", 4, {"ta_s": 0}, "t1_s", "to realise it"),
        ("stabilizers", 4, {"model": "lead_lag"}, "t2_s", "cannot be realised"),
        ("stabilizers", 4, {"signal": "power"}, "signal", "speed only"),
    ],
)
def test_bad_data_is_refused_by_name(tenbus, table, generator, values, column, cause):
    case = tenbus.edit("stabilizers", in_service=True).edit(table, generator, **values)
    with pytest.raises(gs.InputError) as caught:
        gs.find_modes(case)
    assert any(p.column == column and cause in p.cause for p in caught.value.problems)
    assert missing_data(case.outage(generators=generator)) == []


def test_all_problems_come_at_once_with_their_places(tenbus):
    case = tenbus.edit("machines", 2, xd_sub_pu=0.5).edit("exciters", 6, ka=np.nan)
    first, second = missing_data(case)
    assert (first.file, first.rows) == ("machines.csv", (3,))
    assert "generator 2 (bus 3)" in first.cause
    assert (second.file, second.rows) == ("exciters.csv", (6,))


@pytest.mark.parametrize("model", ["load", "infinite"])
def test_a_generator_without_a_machine_is_never_silent(tenbus, model):
    case = tenbus.replace(machines=tenbus.table("machines").drop(1))
    with pytest.raises(gs.InputError, match=r"no machine model for generator 1 \(bus 1\)"):
        gs.find_modes(case)
    with pytest.warns(gs.GridWarning, match=f"generator 1 .*taken as `{model}`"):
        found = gs.find_modes(case.replace(settings={"dynamics.unmodelled": model}))
    assert found.modes.equals(gs.find_modes(tenbus.edit("machines", 1, model=model)).modes)


def test_assumptions_are_announced(tenbus):
    with pytest.warns(gs.GridWarning, match="60 Hz is assumed"):
        gs.find_modes(tenbus.replace(settings={"frequency_hz": None}))
    with pytest.warns(gs.GridWarning, match="stabilizer of generator 4 .*no exciter"):
        gs.find_modes(tenbus.replace(exciters=None).edit("stabilizers", in_service=True))
    with pytest.warns(gs.GridWarning, match="exciter of generator 2 .*no field winding"):
        gs.find_modes(tenbus.edit("machines", 2, model="classical"))


def test_classical_machines_without_damping_are_named(tenbus):
    assert "No damping" not in gs.find_modes(tenbus).summary()
    case = tenbus.replace(exciters=None).edit("machines", range(2, 7), model="classical", d_pu=0)
    assert "No damping is modelled in any machine" in gs.find_modes(case).summary()
    some = gs.find_modes(case.edit("machines", [2, 3, 5], d_pu=2))
    assert "in generator 4, 6 " in some.summary()
    assert some.to_dict()["undamped_generators"] == [4, 6]


def test_a_rating_that_cannot_be_the_machines_own(tenbus):
    case = tenbus.replace(exciters=None).edit("generators", 2, mbase_mva=10)
    with pytest.warns(gs.GridWarning, match=r"generator 2 \(bus 3\) drops.*true rating"):
        gs.find_modes(case)


def test_a_fault_on_a_dead_bus_is_refused(tenbus):
    with pytest.raises(gs.InputError, match="bus 99 is not energised"):
        simulate(tenbus.append("buses", [{"bus": 99, "type": "isolated"}]), fault_bus=99)


def test_a_case_in_which_nothing_swings(tenbus):
    with pytest.raises(gs.InputError, match="could swing"):
        gs.find_modes(tenbus.edit("machines", model="infinite"))
    lone = gs.find_modes(
        tenbus.replace(exciters=None)
        .edit("machines", model="infinite")
        .edit("machines", 4, model="classical", d_pu=2000)
    )
    assert lone.modes.empty and lone.to_dict()["swings"] == []


def test_the_command_reproduces_table_9_6(capsys):
    status, out, err = command(capsys, "modes", "tenbus", "--json")
    answer = strict_json(out)
    assert (status, err, answer["stable"]) == (0, "", False)
    printed = pd.read_csv(BUNDLE / "data/published/oscillation/table_9_6.csv")[["real", "imag"]]
    modes = pd.DataFrame(answer["modes"])
    assert modes[["real", "imag"]].to_numpy() == pytest.approx(printed.to_numpy(), abs=0.002)
    assert modes.loc[0, ["hz", "damping_ratio"]].tolist() == pytest.approx(
        [0.4733, -0.094], abs=1e-3
    )


def test_the_command_prints_and_writes(capsys, tmp_path):
    status, out, _ = command(capsys, "modes", "tenbus", "--out", tmp_path / "modes.xlsx")
    assert status == 0 and "UNSTABLE" in out
    assert len(pd.read_excel(tmp_path / "modes.xlsx", sheet_name="modes")) == 5


def test_the_command_without_an_answer(capsys, tenbus, tmp_path):
    status, out, err = command(capsys, "modes", "rts79")
    assert (status, out) == (2, "") and "no machine data" in err
    gs.write(tenbus.edit("generators", 4, pg_mw=900), tmp_path / "heavy")
    status, out, _ = command(capsys, "modes", tmp_path / "heavy", "--json")
    assert (status, strict_json(out)["modes"]) == (1, [])
