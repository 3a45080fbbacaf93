"""One machine on an infinite bus, against the textbook's formulas."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.oscillation import simulate
from gridstudies.oscillation.saturation import exponential, quadratic

WS, X, P = 2 * np.pi * 50, 0.4, 0.8
VT = np.exp(1j * np.arcsin(P * X))
CURRENT = (VT - 1) / (1j * X)
CLASSICAL = {"model": "classical", "h_s": 3.5, "xd_tr_pu": 0.3}
ROUND = {
    **{"model": "round", "h_s": 3.5, "xl_pu": 0.15},
    **{"xd_pu": 1.8, "xd_tr_pu": 0.3, "xd_sub_pu": 0.22, "td0_tr_s": 8, "td0_sub_s": 0.03},
    **{"xq_pu": 1.7, "xq_tr_pu": 0.6, "xq_sub_pu": 0.25, "tq0_tr_s": 1, "tq0_sub_s": 0.07},
}


@pytest.mark.parametrize("damping", [0, 10, -4])
def test_classical_machine(single, poles, damping):
    synchronising = (VT + 0.3j * CURRENT).real / (0.3 + X)
    expected = np.roots([7, damping, WS * synchronising])
    found = gs.find_modes(single(**CLASSICAL, d_pu=damping))
    assert poles(found.modes) == pytest.approx(expected[expected.imag > 0], abs=1e-7)
    assert found.participation[1].tolist() == pytest.approx([0.5, 0.5])
    assert found.stable == (damping >= 0)
    assert ("without any damping" in found.summary()) == (damping == 0)


def test_an_infinite_source_may_have_an_impedance(single, poles):
    case = single(**CLASSICAL).edit("machines", 1, xd_tr_pu=0.2)
    case = case.edit("generators", 1, mbase_mva=200)
    synchronising = ((VT + 0.3j * CURRENT) * np.conj(1 - 0.1j * CURRENT)).real / (0.4 + X)
    assert poles(gs.find_modes(case).modes) == pytest.approx(1j * np.sqrt(WS * synchronising / 7))


def test_heffron_phillips_model_with_a_static_exciter(single, poles):
    """With X''d = X'd and X''q = Xq the dampers carry no current, and K1 to K6 hold."""
    xd, xt, xq, td, m, ka, ta = 1.8, 0.3, 1.7, 8, 7, 150, 0.04
    delta = np.angle(VT + 1j * xq * CURRENT)
    i, v = (phasor * 1j * np.exp(-1j * delta) for phasor in (CURRENT, VT))
    eq = v.imag + xq * i.real
    sin, cos = np.sin(delta), np.cos(delta)
    k1 = eq * cos / (X + xq) + (xq - xt) * i.imag * sin / (X + xt)
    k2 = sin / (X + xt)
    k3 = (xt + X) / (xd + X)
    k4 = (xd - xt) * sin / (X + xt)
    k5 = v.real * xq * cos / (X + xq) - v.imag * xt * sin / (X + xt)
    k6 = v.imag * X / (X + xt)
    expected = np.linalg.eigvals(
        [
            [0, WS, 0, 0],
            [-k1 / m, 0, -k2 / m, 0],
            [-k4 / td, 0, -1 / (k3 * td), 1 / td],
            [-ka * k5 / ta, 0, -ka * k6 / ta, -1 / ta],
        ]
    )
    case = single(**ROUND | {"model": "salient", "xd_sub_pu": xt, "xq_sub_pu": xq})
    case = case.replace(exciters=[{"generator": 2, "model": "static", "ka": ka, "ta_s": ta}])
    found = poles(gs.find_modes(case).eigenvalues)
    assert abs(expected[expected.imag >= 0, None] - found).min(axis=1).max() < 1e-6


@pytest.mark.parametrize("convention", ["exact", "direct"])
def test_only_exact_time_constants_are_those_of_the_open_circuit(single, convention):
    case = single(x_pu=1e5, pg_mw=0, **ROUND, time_constants=convention)
    table = gs.find_modes(case).eigenvalues
    found = sorted(-1 / table.loc[~table["electromechanical"], "real"])
    assert (found == pytest.approx([0.03, 0.07, 1, 8], rel=1e-3)) == (convention == "exact")


@pytest.mark.parametrize("model", ["round", "salient"])
@pytest.mark.parametrize(("vt_pu", "saturation"), [(1.0, 0.1), (1.2, 0.45), (0.7, 0)])
def test_open_circuit_field_voltage_follows_the_saturation_curve(single, model, vt_pu, saturation):
    case = single(pg_mw=0, **ROUND | {"model": model}, s10=0.1, s12=0.45)
    found = gs.find_modes(case.edit("generators", vg_pu=vt_pu))
    assert found.machines.at[2, "efd_pu"] == pytest.approx(vt_pu * (1 + saturation))


@pytest.mark.parametrize("form", [quadratic, exponential])
@pytest.mark.parametrize("points", [(3.0, 0.1, 4.0, 0.5), (4.0, 0.5, 3.0, 0.1)])
def test_saturation_passes_through_its_points(form, points):
    curve = form(*np.array(points)[:, None])
    assert curve(np.array([3.0, 4.0])) == pytest.approx([0.3, 2.0])


@pytest.mark.parametrize(("share", "in_step"), [(0.98, True), (1.02, False)])
def test_critical_clearing_time_of_the_equal_area_criterion(single, share, in_step):
    start = np.angle(VT + 0.3j * CURRENT)
    critical = np.arccos((np.pi - 2 * start) * np.sin(start) - np.cos(start))
    critical_s = np.sqrt(4 * 3.5 * (critical - start) / (WS * P))
    run = simulate(single(**CLASSICAL), seconds=2, fault_bus=20, fault_s=share * critical_s)
    assert (run.out_of_step_s is None) == in_step
    assert ("OUT OF STEP" in run.summary()) != in_step
    assert run.speed_pu.at[0.1, 2] == pytest.approx(0.1 * P / 7)
