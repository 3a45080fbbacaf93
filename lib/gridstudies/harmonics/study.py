"""The harmonic power flow of a case."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from gridstudies.arrays import Complexes, Ints
from gridstudies.errors import InputError, check_choice, listing, warn
from gridstudies.harmonics.checks import ROUNDING, network_problems, source_problems
from gridstudies.harmonics.converter import Converter
from gridstudies.harmonics.device import Device
from gridstudies.harmonics.equations import PART, Equations, State
from gridstudies.harmonics.network import HarmonicNetwork
from gridstudies.harmonics.newton import solve
from gridstudies.harmonics.result import HarmonicFlow
from gridstudies.harmonics.spectra import Spectra
from gridstudies.loadflow import load_flow
from gridstudies.loadflow.newton import MAX_ITERATIONS, TOLERANCE_PU
from gridstudies.network import Case

METHODS = ("coupled", "injection")
HIGHEST_ORDER = 200


def harmonic_flow(
    case: Case,
    *,
    method: str = "coupled",
    max_order: int = 49,
    load_model: str | None = None,
    devices: Sequence[Device] = (),
    tolerance_pu: float = TOLERANCE_PU,
    max_iterations: int = MAX_ITERATIONS,
) -> HarmonicFlow:
    """Solve for the voltages at the fundamental and at every harmonic up to `max_order`.

    "coupled" is one Newton system in which each converter responds to its distorted voltage.
    "injection" takes the currents that it would draw from a sinusoid, and solves each order alone.
    Measured spectra are fixed in both. `load_model` is "parallel", "series", "cigre" or "none";
    the default is the case's. `devices` are your own nonlinear loads, beside the case's.

    Raises `ConvergenceError` if no solution is found, and `StudyError` if the solution is outside
    a converter's model.
    """
    check_choice("method", method, METHODS)
    if not isinstance(max_order, Integral) or not 2 <= max_order <= HIGHEST_ORDER:
        raise InputError(f"max_order must be a whole number from 2 to {HIGHEST_ORDER}")
    if not tolerance_pu > 0 or max_iterations < 1:
        raise InputError("tolerance_pu and max_iterations must be positive")
    for device in devices:
        _check_device(device, max_order)
    grid = HarmonicNetwork.of(case, load_model, devices)
    _check_case(grid, devices)
    network, numbered = grid.fundamental, _live_devices(grid, devices)
    spectra = Spectra.of(case, network, max_order)
    live = list(numbered.values())
    orders = np.unique(np.concatenate([[1], spectra.order, *(d.orders(max_order) for d in live)]))

    equations = Equations(grid, live, spectra, orders if method == "coupled" else orders[:1])
    start = equations.start(load_flow(case, tolerance_pu=tolerance_pu).voltage_pu)
    labels = [f"converter {number} at bus {device.bus}" for number, device in numbered.items()]
    state, history = solve(equations, start, network, labels, tolerance_pu, max_iterations)
    voltage, drawn = _phasors(grid, equations, state, orders)
    solved = (grid, equations, state, tuple(numbered), drawn)
    return HarmonicFlow(case, method, orders, voltage, history, *solved)


def _check_device(device: Device, max_order: int) -> None:
    if not isinstance(device, Device):
        raise InputError(f"devices must be instances of a subclass of Device, not {device!r}")
    name, orders = type(device).__name__, np.asarray(device.orders(max_order))
    named = [target for target in device.targets if target]
    if len(device.targets) != 2 or len(set(named) & set(PART)) != len(named):
        raise InputError(f'{name}.targets must be a pair of "p", "q" or "", with no power twice')
    rising = orders[:1].tolist() == [1] and (np.diff(orders) > 0).all() and orders[-1] <= max_order
    if orders.dtype.kind != "i" or not rising or (orders % 3 == 0).any():
        raise InputError(
            f"{name}.orders must be whole numbers that rise from 1 to at most max_order, "
            "without multiples of 3"
        )


def _check_case(grid: HarmonicNetwork, devices: Sequence[Device]) -> None:
    case, network = grid.case, grid.fundamental
    problems = source_problems(case, network, devices)
    tables = ("converters", "harmonic_sources")
    if devices or any(case.columns(table)["in_service"].any() for table in tables):
        problems += network_problems(case, network)
    if problems:
        raise InputError(problems)
    load, linear = network.load_pu.imag, grid.linear_load_pu.imag
    if (beyond := linear < np.minimum(load, 0) - ROUNDING * np.abs(load)).any():
        warn(
            f"converters and sources draw more than the qd_mvar of bus "
            f"{listing(network.bus[beyond])}, so the rest of its load counts as capacitive; "
            "put a capacitor in bs_mvar"
        )


def _live_devices(grid: HarmonicNetwork, own: Sequence[Device]) -> dict[int, Device]:
    """The devices that run, by number: the case's converters, and after them the reader's own."""
    case, live = grid.case, grid.fundamental.live
    row = case.columns("converters")
    running = np.flatnonzero(row["in_service"] & live[case.positions("buses", row["bus"])])
    devices: dict[int, Device] = {k + 1: Converter(case, k) for k in running.tolist()}
    for number, device in enumerate(own, start=len(row["bus"]) + 1):
        if live[case.positions("buses", device.bus)].all():
            devices[number] = device
    return devices


def _phasors(
    grid: HarmonicNetwork, equations: Equations, state: State, orders: Ints
) -> tuple[Complexes, Complexes]:
    """Bus voltages and device currents, with a column for each order.

    The orders that the equations left out are found by injection: each device draws what its
    undistorted voltage makes it draw, and Y(h) V(h) = -I(h).
    """
    solved, spectra = len(equations.orders), equations.spectra
    voltage = np.zeros((equations.buses, len(orders)), dtype=complex)
    voltage[:, :solved] = state.voltage.reshape(solved, -1).T
    drawn = np.zeros((len(equations.devices), len(orders)), dtype=complex)
    controls = state.x[2 * equations.nodes :].reshape(-1, 2)
    for k, device in enumerate(equations.devices):
        own = np.asarray(device.orders(int(orders[-1])))
        at = np.searchsorted(orders, own)
        turn = np.exp(1j * own * np.angle(voltage[equations.sync[k], 0]))
        seen = voltage[equations.bus[k], at] / turn
        drawn[k, at] = turn * device.currents(own, seen, controls[k])

    total = equations.devices_to_buses @ drawn
    measured = spectra.currents_pu(voltage[:, 0])
    np.add.at(total, (spectra.bus, np.searchsorted(orders, spectra.order)), measured)
    for k in range(solved, len(orders)):
        voltage[:, k] = grid.voltages_pu(orders[k], -total[:, k])
    return voltage, drawn
