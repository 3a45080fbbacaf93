"""The pole search against the eigenvalues, and sweeps that keep hold of their modes."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.oscillation import search_pole, sweep_modes


@pytest.mark.parametrize("mode", [1, 2, 3, 4, 5])
def test_the_search_finds_each_eigenvalue_and_shape(tenbus, poles, mode):
    found = gs.find_modes(tenbus)
    generator, hz = found.modes.loc[mode, ["generator", "hz"]]
    search = search_pole(
        tenbus, generator=generator, start_hz=hz, tolerance=1e-7, max_iterations=99
    )
    assert search.eigenvalue == pytest.approx(poles(found.modes)[mode - 1], abs=1e-6)
    speeds = search.speeds["real_pu"] + 1j * search.speeds["imag_pu"]
    assert speeds.to_numpy() == pytest.approx(0.01 * found.shapes[mode].to_numpy(), abs=1e-7)
    assert search.to_dict()["eigenvalue"]["imag"] == search.eigenvalue.imag


def test_one_classical_machine_is_its_own_equivalent(single, poles):
    case = single(model="classical", h_s=3, xd_tr_pu=0.3, d_pu=2)
    history = search_pole(case, generator=2).history
    assert poles(history) == pytest.approx(np.repeat(poles(gs.find_modes(case).modes), 2))
    assert history.loc[2, ["torque_real_pu", "torque_imag_pu"]].abs().max() < 1e-9


def test_the_search_says_when_it_does_not_converge(tenbus, single):
    with pytest.raises(gs.ConvergenceError, match="in 2 iterations") as caught:
        search_pole(tenbus, generator=4, start_hz=0.445, max_iterations=2)
    assert len(caught.value.history) == 2
    with pytest.raises(gs.ConvergenceError, match="does not oscillate"):
        search_pole(single(model="classical", h_s=3, xd_tr_pu=0.3, d_pu=500), generator=2)


@pytest.mark.parametrize("options", [{"generator": 1}, {"generator": 4, "start_hz": 0}])
def test_bad_search_options(tenbus, options):
    with pytest.raises(gs.InputError):
        search_pole(tenbus, **options)


def test_a_sweep_follows_modes_through_a_crossing(single):
    """Two machines that share only an infinite bus: one's frequency goes as 1 / sqrt(H)."""
    machine = {"model": "classical", "h_s": 4, "xd_tr_pu": 0.3}
    case = (
        single(**machine)
        .append("buses", [{"bus": 30, "type": "pv"}])
        .append("branches", [{"from_bus": 10, "to_bus": 30, "x_pu": 0.4}])
        .append("generators", [{"bus": 30, "pg_mw": 80}])
        .append("machines", [{"generator": 3, **machine}])
    )
    inertias = np.array([9, 5, 3, 1])
    hz = sweep_modes(case, table="machines", rows=3, column="h_s", values=inertias).modes["hz"]
    assert hz[2].to_numpy() == pytest.approx(hz[2, 9])
    assert hz[1].to_numpy() == pytest.approx(hz[2, 9] * np.sqrt(4 / inertias))


def test_a_sweep_may_change_the_states(tenbus, poles):
    sweep = sweep_modes(tenbus, table="exciters", column="in_service", values=[True, False])
    assert sweep.stable.tolist() == [False, True]
    expected = poles(gs.find_modes(tenbus.replace(exciters=None)).modes)
    assert poles(sweep.modes)[1::2] == pytest.approx(expected)
    assert "Stable at 1 of 2" in sweep.to_text()


def test_a_sweep_names_the_value_at_which_it_fails(tenbus):
    with pytest.raises(gs.ConvergenceError, match="with pg_mw = 900"):
        sweep_modes(tenbus, table="generators", rows=4, column="pg_mw", values=[150, 900])
    with pytest.raises(gs.InputError, match="at least one"):
        sweep_modes(tenbus, table="exciters", column="ka", values=[])
