"""Q-V modes against finite differences and dense algebra; PQVSI against the nose of the curve."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.loadflow import jacobian
from gridstudies.voltage_stability import modal, pqvsi, qv_modes
from support import pypower_case, random_case


def line(scale=1.0, r_pu=0.02, b_pu=0.1):
    load = {"pd_mw": [0, 100 * scale], "qd_mvar": [0, 40 * scale]}
    return gs.Case(
        buses={"bus": [1, 2], "type": ["slack", "pq"], **load},
        generators={"bus": [1], "vg_pu": 1.02},
        branches={"from_bus": [1], "to_bus": [2], "r_pu": r_pu, "x_pu": 0.1, "b_pu": b_pu},
    )


def test_the_only_mode_of_a_line_is_dq_by_dv():
    case = line()
    more, less = (
        gs.load_flow(case.edit("buses", 2, qd_mvar=40 + step)).buses["vm_pu"][2]
        for step in (-0.1, 0.1)
    )
    assert qv_modes(case).smallest == pytest.approx(0.002 / (more - less), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_against_the_reduced_jacobian(seed):
    flow = gs.load_flow(random_case(seed))
    full = jacobian(flow.solved_case())
    j, n = full.to_numpy(), sum(name.startswith("P") for name in full.index)
    values, right = np.linalg.eig(j[n:, n:] - j[n:, :n] @ np.linalg.solve(j[:n, :n], j[:n, n:]))
    order = np.argsort(values.real)[:4]
    modes = qv_modes(flow, count=4)
    np.testing.assert_allclose(modes.modes["eigenvalue"], values.real[order])
    shares = (right * np.linalg.inv(right).T).real[:, order]
    np.testing.assert_allclose(modes.participation, shares, atol=1e-8)
    assert modes.modes["bus"].tolist() == modes.participation.idxmax().tolist()


def test_the_sparse_way_agrees_with_the_dense(monkeypatch):
    flow = gs.load_flow(pypower_case("case300"))
    dense = qv_modes(flow)
    monkeypatch.setattr(modal, "DENSE_BUSES", 0)
    found = qv_modes(flow)
    np.testing.assert_allclose(found.modes["eigenvalue"], dense.modes["eigenvalue"], rtol=1e-8)
    np.testing.assert_allclose(found.participation, dense.participation, atol=1e-7)


def test_a_bus_at_its_reactive_limit_takes_part():
    case = random_case(0).edit("generators", 4, qmin_mvar=-0.01, qmax_mvar=0.01)
    bus = case.generators["bus"][4]
    assert bus not in qv_modes(case).participation.index
    assert bus in qv_modes(gs.load_flow(case, q_limits=True)).participation.index


def test_both_indices_find_the_nose():
    nose = 1 / pqvsi(line()).branches["pqvsi_to"][1]
    assert pqvsi(line(0.9999 * nose)).largest == pytest.approx(0.9999)
    assert 0 < qv_modes(line(0.9999 * nose)).smallest < 0.03 * qv_modes(line()).smallest
    with pytest.raises(gs.ConvergenceError):
        gs.load_flow(line(1.0001 * nose))


def test_the_lower_half_of_the_curve_is_unstable():
    case = line().edit("buses", vm_pu=[1.02, 0.12], va_deg=[0, -50])
    with pytest.warns(gs.GridWarning, match="low-voltage"):
        modes = qv_modes(gs.load_flow(case, start="stored"))
    assert modes.smallest < 0 and "Negative" in modes.summary()


def test_a_branch_out_of_service_has_no_index():
    indices = pqvsi(random_case(1))
    assert (
        indices.branches["pqvsi"].isna().tolist()
        == (~random_case(1).branches["in_service"]).tolist()
    )


def test_the_published_indices_of_rts79():
    flow = gs.load_flow(gs.read("rts79"))
    assert pqvsi(flow).largest == pytest.approx(0.460236, abs=1e-6)
    assert qv_modes(flow).smallest == pytest.approx(9.23976, abs=1e-5)


def test_what_has_no_modes():
    with pytest.raises(gs.InputError, match="count"):
        qv_modes(line(), count=0)
    case = line().edit("buses", 2, type="pv").append("generators", [{"bus": 2}])
    with pytest.raises(gs.StudyError, match="no Q-V modes"):
        qv_modes(case)
