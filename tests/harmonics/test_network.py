"""The network at harmonic frequencies: scans, limits and filters, against closed forms."""

import numpy as np
import pytest

import gridstudies as gs
from gridstudies.harmonics import impedance_scan, size_filter


def one_bus(x_sub_pu=0.1, **bus):
    return gs.Case(
        buses=[{"bus": 1, "type": "slack", "base_kv": 10} | bus],
        generators=[{"bus": 1, "x_sub_pu": x_sub_pu / 2, "mbase_mva": 50}],
        settings={"frequency_hz": 50},
    )


def scanned(case, bus=1, **options):
    table = impedance_scan(case, bus, max_order=13, step=2, **options).impedance
    z_pu = table["z_pu"] * np.exp(1j * np.radians(table["angle_deg"]))
    return table.index.to_numpy(), z_pu.to_numpy()


@pytest.mark.parametrize("model", ["parallel", "series", "cigre", "none"])
def test_load_models(model):
    h, z = scanned(one_bus(pd_mw=40, qd_mvar=30), load_model=model)
    load = {
        "parallel": 1 / 2.5 + 0.3 / (1j * h),
        "series": 1 / (1.6 + 1.2j * h),
        "cigre": 1 / (2.5 + 0.073j * h * 2.5) + (6.7 * 0.75 - 0.74) / (2.5j * h),
        "none": 0,
    }[model]
    assert 1 / z == pytest.approx(1 / (0.1j * h) + load)


def test_reactors_and_high_pass_filters():
    row = {"bus": 1, "r_pu": 0.01, "xl_pu": 0.2, "bc_pu": 0.1, "r_parallel_pu": 4}
    case = one_bus(bs_mvar=-20).replace(filters=[row, row | {"in_service": False}])
    h, z = scanned(case)
    branch = 1 / (1 / 4 + 1 / (0.01 + 0.2j * h)) + 10 / (1j * h)
    assert 1 / z == pytest.approx(1 / (0.1j * h) + 0.2 / (1j * h) + 1 / branch)


def test_a_long_line_is_the_limit_of_many_short_sections():
    line = {"from_bus": 1, "to_bus": 2, "r_pu": 0.02, "x_pu": 0.2, "b_pu": 0.3}
    case = one_bus().append("buses", [{"bus": 2, "type": "pq", "base_kv": 10}])
    h, z = scanned(case.replace(branches=[line]), bus=2)
    ladder, count = 0.1j * h, 2000
    for _ in range(count):
        ladder = 1 / (1 / ladder + 0.15j * h / count) + (0.02 + 0.2j * h) / count
        ladder = 1 / (1 / ladder + 0.15j * h / count)
    assert z == pytest.approx(ladder, rel=1e-4)


def test_a_series_capacitor_shrinks_with_frequency():
    case = one_bus().append("buses", [{"bus": 2, "type": "pq", "base_kv": 10}])
    h, z = scanned(case.replace(branches=[{"from_bus": 1, "to_bus": 2, "x_pu": -0.05}]), bus=2)
    assert z == pytest.approx(0.1j * h - 0.05j / h)


def test_a_resonance_is_located_between_the_steps():
    (found,) = impedance_scan(one_bus(bs_mvar=30, gs_mw=5), 1).resonances.itertuples()
    assert (found.kind, found.Index) == ("parallel", pytest.approx(np.sqrt(1000 / 30), abs=1e-4))
    assert (found.hz, found.z_ohm) == pytest.approx((50 * found.Index, 20))


def with_spectrum(case, **spectrum):
    sources = [{"bus": 1, "spectrum": "s", "p_mw": 10}]
    return case.replace(harmonic_sources=sources, spectra={"spectrum": "s"} | spectrum)


@pytest.mark.parametrize(
    ("kv", "limits", "status"),
    [
        (1, [8, 5], "ok"),
        (69, [5, 3], "ok"),
        (69.1, [2.5, 1.5], "over"),  # by the single order alone
        (161, [2.5, 1.5], "over"),
        (230, [1.5, 1], "over"),
        (0, [np.nan, np.nan], "unrated"),
    ],
)
def test_ieee_519_limits(kv, limits, status):
    case = with_spectrum(one_bus(base_kv=kv, pd_mw=10), order=[5, 7], magnitude_percent=[40, 10])
    bus = gs.harmonic_flow(case).buses.loc[1]
    assert bus["thd_percent"] == pytest.approx(np.hypot(2, 0.7))  # I(h) h X
    assert (bus["worst_order"], bus["worst_percent"]) == (5, pytest.approx(2))
    np.testing.assert_equal(bus[["thd_limit_percent", "order_limit_percent"]].tolist(), limits)
    assert bus["status"] == status


def test_triplen_orders_are_left_out_with_a_warning():
    case = with_spectrum(one_bus(pd_mw=10), order=[3, 5, 55], magnitude_percent=10)
    with pytest.warns(gs.GridWarning, match="order 3 of spectrum 's' is left out"):
        assert gs.harmonic_flow(case).orders.tolist() == [1, 5]


def test_waveforms_carry_the_power_and_the_rms_value():
    flow = gs.harmonic_flow(gs.read("twobus_converter"))
    wave, bus = flow.waveform(2), flow.buses.loc[2]
    assert 20 * wave.prod(axis=1).mean() == pytest.approx(flow.converters.loc[1, "p_mw"])
    square = bus["vm_pu"] ** 2 * (1 + (bus["thd_percent"] / 100) ** 2)
    assert 2 * (wave["voltage_pu"] ** 2).mean() == pytest.approx(square)


def test_a_filter_has_its_size_tuning_and_quality():
    design = size_filter(one_bus(), 1, order=4.7, q_mvar=20, quality=30)
    part, duty = design.components.iloc[0], design.flow.filters.iloc[0]
    henry, farad = part["l_mh"] / 1e3, part["c_uf"] / 1e6
    assert 1 / np.sqrt(henry * farad) == pytest.approx(4.7 * 100 * np.pi)
    assert np.sqrt(henry / farad) / part["r_ohm"] == pytest.approx(30)
    assert duty["supplied_mvar"] == pytest.approx(20, rel=1e-4)
    assert duty["capacitor_voltage_pu"] == pytest.approx(4.7**2 / (4.7**2 - 1), rel=1e-4)


def test_the_smallest_filter_that_meets_the_limits():
    case = with_spectrum(one_bus(0.4, pd_mw=10), order=[5, 7], magnitude_percent=[25, 8])
    design = size_filter(case, 1, order=4.8)
    assert design.trials["status"].tolist()[-2:] == ["over", "ok"]
    assert gs.harmonic_flow(design.case).buses.loc[1, "status"] == "ok"
    with pytest.raises(gs.StudyError, match="needs no filter"):
        size_filter(design.case, 1, order=4.8)
    with pytest.raises(gs.StudyError, match="no filter of up to .* most at order 5"):
        size_filter(case, 1, order=23)
