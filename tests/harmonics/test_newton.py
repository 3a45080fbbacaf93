"""The coupled system: its Jacobian, its convergence and what its solution must satisfy."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.harmonics import Device
from support import random_case


def mixed_case(seed):
    """Every kind of control, on pq, pv and slack buses, sharing buses with other things."""
    case = random_case(seed, size=7).edit("generators", x_sub_pu=0.2, r_sub_pu=0.01)
    bus, nan = case.buses.index, np.nan
    return case.edit("buses", pd_mw=case.buses["pd_mw"] + 25, qd_mvar=15).replace(
        settings={"frequency_hz": 50},
        converters={
            "bus": bus[[5, 5, 1, 0, 6]],
            "p_mw": [8, 6, 10, 7, 5],
            "q_mvar": [5, 3, 3, 2, 3],
            "ac_kv": 10,
            "xc_ohm": 1.2,
            "r_dc_ohm": [1, 20, 0, 20, 1],
            "l_dc_mh": [40, 10, np.inf, 30, 60],
            "alpha_deg": [nan, nan, 15, -30, nan],
            "e_dc_kv": [nan, 0, nan, 1, nan],
            "shift_deg": [0, 30, 0, 0, -15],
            "sync_bus": [-1, -1, -1, -1, bus[0]],
        },
        harmonic_sources={"bus": bus[[5, 4]], "spectrum": "x", "p_mw": 3, "q_mvar": 1},
        spectra={"spectrum": "x", "order": [2, 5, 7], "magnitude_percent": 9, "angle_deg": 40},
        filters=[{"bus": bus[5], "r_pu": 0.02, "xl_pu": 0.5, "bc_pu": 0.08, "r_parallel_pu": 9}],
    )


def test_jacobian_against_finite_differences():
    flow = gs.harmonic_flow(mixed_case(0), max_order=7)
    equations, rng = flow._equations, np.random.default_rng(0)
    free = ~equations.held
    x = flow._state.x + 0.003 * rng.normal(size=equations.size) * free
    jacobian = equations.jacobian(equations.state(x))
    for direction in rng.normal(size=(8, equations.size)) * free:  # each one tries every column
        ahead, behind = (equations.state(x + dx * direction).mismatch for dx in (1e-7, -1e-7))
        assert jacobian @ direction == pytest.approx((ahead - behind) / 2e-7, abs=1e-6)


def test_blocks_are_those_of_table_2_1():
    jacobian = gs.harmonic_flow(gs.read("ieee14h_converters"), max_order=13).jacobian()
    n, m, harmonics = 16, 2, 4
    assert jacobian.shape == (2 * n * (1 + harmonics) + 2 * m,) * 2
    assert jacobian.loc["ΔI(5)", "ΔV(7)"].shape == (2 * n, 2 * n)
    assert np.count_nonzero(jacobian.loc["ΔI(5)", "ΔV(7)"]) == 4 * m
    assert np.count_nonzero(jacobian.loc["ΔI(1)", "ΔΦ"]) == 4 * m
    assert np.count_nonzero(jacobian.loc["ΔW", "ΔV(5)"]) > 0
    assert np.count_nonzero(jacobian.loc["ΔW", "ΔΦ"]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_quadratic_convergence_to_the_specified_and_balanced_powers(seed):
    flow = gs.harmonic_flow(mixed_case(seed), max_order=19, tolerance_pu=1e-11)
    worst = flow.history.max(axis=1).to_numpy()
    assert flow.iterations <= 6
    assert (worst[1:] <= np.maximum(100 * worst[:-1] ** 2, 1e-11)).all()
    assert flow.power.sum(axis=1).abs().max() < 1e-8
    assert flow.power.loc[5, "branches_mw"] > 1e-5
    point = flow.converters
    assert point.loc[[1, 2, 3, 5], "p_mw"].tolist() == pytest.approx([8, 6, 10, 5])
    assert point.loc[[1, 5], "q_mvar"].tolist() == pytest.approx([5, 3])
    assert point.loc[3, "p_mw"] == pytest.approx(point.loc[3, "v_dc_kv"] * point.loc[3, "i_dc_ka"])
    assert flow.buses["vm_pu"].iloc[1] == pytest.approx(flow.case.generators.loc[2, "vg_pu"])


def test_injection_keeps_the_load_flow_and_balances_each_harmonic():
    case = gs.read("ieee14h_converters")
    flow = gs.harmonic_flow(case, method="injection")
    assert flow.voltage_pu[:, 0] == pytest.approx(gs.load_flow(case).voltage_pu, abs=1e-7)
    assert flow.power.sum(axis=1).abs().max() < 1e-6


def test_without_a_converter_it_is_the_load_flow():
    case = random_case(3)
    flow = gs.harmonic_flow(case)
    assert flow.voltage_pu[:, 0] == pytest.approx(gs.load_flow(case).voltage_pu, abs=1e-12)
    assert flow.iterations == 0
    assert (flow.buses["thd_percent"] == 0).all()
    assert "ordinary load flow" in flow.to_text()
    assert flow.to_dict()["converters"] == []


@pytest.mark.parametrize("where", ["converters", "branches"])
def test_twelve_pulse_cancellation_appears_by_itself(where):
    shifts = {"converters": 0, "branches": 0} | {where: [0, 30]}
    case = gs.Case(
        buses={"bus": [1, 2, 3], "type": ["slack", "pq", "pq"], "base_kv": 20},
        generators=[{"bus": 1, "x_sub_pu": 0.1}],
        branches={"from_bus": 1, "to_bus": [2, 3], "x_pu": 0.05, "shift_deg": shifts["branches"]},
        converters={"bus": [2, 3], "xc_ohm": 1, "r_dc_ohm": 25, "e_dc_kv": 0, "alpha_deg": 20},
    ).edit("converters", shift_deg=shifts["converters"])
    voltage = gs.harmonic_flow(case, max_order=25).voltages.loc[1, "magnitude_percent"]
    assert voltage[[5, 7, 17, 19]].max() < 1e-8
    assert voltage[[11, 13, 23, 25]].min() > 0.1


def test_dead_islands_and_idle_rows_are_left_out():
    case = gs.read("twobus_converter")
    more = case.append("buses", [{"bus": 9, "type": "pq", "base_kv": 4, "pd_mw": 1, "qd_mvar": 1}])
    row = {"p_mw": 1, "q_mvar": 0.5, "xc_ohm": 1}
    more = more.append("converters", [row | {"bus": 9}, row | {"bus": 2, "in_service": False}])
    for method in ("coupled", "injection"):
        with pytest.warns(gs.GridWarning, match="no generator reaches bus 9"):
            flow = gs.harmonic_flow(more, method=method)
        assert flow.voltage_pu[:2] == pytest.approx(
            gs.harmonic_flow(case, method=method).voltage_pu
        )
        assert flow.buses.loc[9, "status"] == "dead"
        assert flow.converters.index.tolist() == [1]


def test_frequency_enters_only_through_the_inductance():
    case = gs.read("twobus_converter")
    sixty = case.replace(settings={"frequency_hz": 60}).edit("converters", l_dc_mh=25)
    assert gs.harmonic_flow(sixty).voltage_pu == pytest.approx(gs.harmonic_flow(case).voltage_pu)


class Resistor(Device):
    """A linear load in a device's clothes: its conductance is solved for its power."""

    targets = ("p", "")

    def start(self, voltage_pu, power_pu):
        return power_pu.real, 0.0

    def currents(self, orders, voltage_pu, controls):
        return controls[0] * voltage_pu


def test_a_readers_device_equals_the_shunt_that_it_imitates():
    case = gs.read("twobus_converter")
    loaded = case.edit("buses", 2, pd_mw=case.buses.loc[2, "pd_mw"] + 1)
    flow = gs.harmonic_flow(loaded, devices=[Resistor(2, p_mw=1)])
    assert flow.converters.loc[2, "p_mw"] == pytest.approx(1)
    gs_mw = case.buses.loc[2, "gs_mw"] + 10 * flow.converters.loc[2, "control_1"]
    same = gs.harmonic_flow(case.edit("buses", 2, gs_mw=gs_mw))
    assert flow.voltage_pu == pytest.approx(same.voltage_pu, abs=1e-8)


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"targets": ("p", "p")}, "targets"), ({"orders": lambda *_: [1, 3]}, "multiples of 3")],
)
def test_a_faulty_device_is_refused(fault, message):
    with pytest.raises(gs.InputError, match=message):
        gs.harmonic_flow(gs.read("plant"), devices=[type("Faulty", (Resistor,), fault)(2)])
