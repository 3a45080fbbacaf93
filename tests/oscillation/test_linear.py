"""The state matrix and its eigenanalysis, on networks with every model."""

import numpy as np
import pandas as pd
import pytest

import gridstudies as gs
from gridstudies.oscillation import controllers
from gridstudies.oscillation.system import Conditions, System


def slopes(function, size, step=1e-6):
    """Central differences, a column for each input."""
    return np.transpose([(function(h) - function(-h)) / (2 * step) for h in step * np.eye(size)])


@pytest.mark.parametrize(("seed", "slack"), [(0, "infinite"), (1, "round"), (2, "load")])
def test_matrices_against_finite_differences(mixed, seed, slack):
    system = System(mixed(seed, slack))
    linear, x0 = system.linearise(), system.x0
    assert abs(system.rates(x0)).max() < 1e-5
    assert linear.a == pytest.approx(slopes(lambda h: system.rates(x0 + h), len(x0)), abs=1e-5)
    for name, b in (("vref_step", linear.b_vref), ("torque_step", linear.b_torque)):

        def rates(h, name=name):
            return system.rates(x0, Conditions(system.coupling, **{name: h}))

        assert b == pytest.approx(slopes(rates, system.size), abs=1e-5)


def test_the_chapters_state_matrix_against_finite_differences(tenbus):
    case = tenbus.edit("stabilizers", in_service=True)
    system, a = System(case), gs.find_modes(case).state_matrix
    assert a.shape == (43, 43)
    assert a.at[(4, "delta"), (4, "speed")] == pytest.approx(2 * np.pi * 60)
    expected = slopes(lambda h: system.rates(system.x0 + h), 43)
    assert a.to_numpy() == pytest.approx(expected, rel=1e-6, abs=1e-4)


def test_a_start_that_is_no_equilibrium_is_refused(tenbus, monkeypatch):
    hold = controllers.Exciter.hold
    monkeypatch.setattr(
        controllers.Exciter, "hold", lambda self, d, vr, top: hold(self, d, vr + 0.01, top)
    )
    with pytest.raises(gs.StudyError, match="not an equilibrium.*`efd` of generator"):
        gs.find_modes(tenbus)


def test_without_an_infinite_bus_only_the_free_angle_is_dropped(mixed, poles):
    case = mixed(3, "round")
    full, found = np.linalg.eigvals(System(case).linearise().a), gs.find_modes(case)
    assert len(found.state_matrix) == len(full) - 1
    missed = abs(full[full.imag >= 0, None] - poles(found.eigenvalues)).min(axis=1) > 1e-6
    assert full[full.imag >= 0][missed] == pytest.approx([0], abs=1e-6)
    assert found.eigenvalues["electromechanical"].sum() == 4


def test_a_frequency_that_nothing_holds_is_not_an_instability(tenbus):
    found = gs.find_modes(tenbus.edit("machines", 1, model="load"))
    assert found.stable and len(found.modes) == 4
    assert found.eigenvalues["damping_ratio"].isna().sum() == 1
    assert "nothing holds" in found.summary()


def test_islands_have_their_own_modes(tenbus, poles):
    """The system, a copy without its infinite bus, a dead bus, and an island of no machine."""
    afloat = tenbus.edit("machines", 1, model="load")
    shifts = {"bus": 100, "from_bus": 100, "to_bus": 100, "generator": 6}
    tables = {}
    for name in ("buses", "generators", "branches", "machines", "exciters"):
        first, second = (pd.DataFrame(dict(case.columns(name))) for case in (tenbus, afloat))
        second = second.assign(**{c: second[c] + n for c, n in shifts.items() if c in second})
        tables[name] = pd.concat([first, second], ignore_index=True)
    both = (
        tenbus.replace(**tables)
        .append("buses", [{"bus": 500, "type": "isolated"}, {"bus": 600, "type": "slack"}])
        .append("generators", [{"bus": 600}])
        .append("machines", [{"generator": 13, "model": "load"}])
    )
    expected = np.concatenate([poles(gs.find_modes(case).modes) for case in (tenbus, afloat)])
    expected = expected[np.argsort(expected.imag)]
    assert poles(gs.find_modes(both).modes) == pytest.approx(expected, abs=1e-6)


def test_three_equal_units_act_as_one_and_add_a_repeated_mode(tenbus, poles):
    case = tenbus.edit("generators", 4, pg_mw=50, mbase_mva=175 / 3)
    case = case.append("generators", [case.generators.loc[4].to_dict()] * 2)
    for name in ("machines", "exciters"):
        row = case.table(name).loc[4].to_dict()
        case = case.append(name, [row | {"generator": 7}, row | {"generator": 8}])
    found, whole = poles(gs.find_modes(case).modes), poles(gs.find_modes(tenbus).modes)
    new = abs(found[:, None] - whole).min(axis=1) > 1e-6
    assert (len(found), new.sum()) == (7, 2)
    assert found[new][0] == pytest.approx(found[new][1])


def test_participation_is_the_sensitivity_to_the_diagonal(tenbus, poles):
    found = gs.find_modes(tenbus)
    a, pole = found.state_matrix.to_numpy(), poles(found.modes)[1]
    moved = np.array(
        [abs(np.linalg.eigvals(a + np.diag(h)) - pole).min() for h in 1e-5 * np.eye(43)]
    )
    assert found.participation[2].to_numpy() == pytest.approx(moved / moved.sum(), abs=1e-5)


def stabilizer_gain(row, s):
    if row.get("model") == "derivative":
        return row["gain"] * row["tw_s"] * s * (1 + row["t1_s"] * s)
    washout = s * row["tw_s"] / (1 + s * row["tw_s"])
    return row["gain"] * washout * (1 + s * row["t1_s"]) / (1 + s * row["t2_s"])


@pytest.mark.parametrize(
    "row",
    [
        {"model": "derivative", "gain": 20, "tw_s": 0.9, "t1_s": 0.08},
        {"gain": 20, "tw_s": 3, "t1_s": 0.5, "t2_s": 0.05},
    ],
)
def test_a_stabilizer_closes_the_loop_with_its_transfer_function(tenbus, poles, row):
    system, before = System(tenbus), gs.find_modes(tenbus)
    linear = system.linearise()
    for s in poles(gs.find_modes(tenbus.replace(stabilizers=[row | {"generator": 4}])).modes):
        response = np.linalg.solve(s * np.eye(43) - linear.a, linear.b_vref[:, 2])
        assert response[system.where["speed"][2]] * stabilizer_gain(row, s) == pytest.approx(1)

    weak = row | {"generator": 4, "gain": 1e-4}
    moved = poles(gs.find_modes(tenbus.replace(stabilizers=[weak])).modes) - poles(before.modes)
    predicted = before.residues.loc[4].to_numpy() * stabilizer_gain(weak, poles(before.modes))
    assert moved == pytest.approx(predicted, rel=1e-3)


def test_an_unstable_control_mode_is_listed(tenbus):
    found = gs.find_modes(tenbus.edit("exciters", 3, kf=0, ta_s=0.3))
    other = found.modes[~found.modes["electromechanical"]]
    assert (other["real"] > 0).any() and (other["generator"] == 3).all()
    assert list(found.shapes) == list(found.modes.index)


def test_a_new_controller_is_one_class(single, poles, monkeypatch):
    """A governor that only brakes is the same as the machine's own damping."""

    class Brake(controllers.SteamGovernor):
        def run(self, d):
            d["torque"] = self.setpoint - d["speed"] / self.p.r_pu

    case = single(model="classical", h_s=3, xd_tr_pu=0.3)
    expected = poles(gs.find_modes(case.edit("machines", 2, d_pu=8)).modes)
    monkeypatch.setattr("gridstudies.oscillation.system.CONTROLLERS", [Brake])
    braked = case.replace(governors=[{"generator": 2, "r_pu": 0.125, "t1_s": 5}])
    assert poles(gs.find_modes(braked).modes) == pytest.approx(expected)
