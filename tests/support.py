"""Cases and helpers that several test modules share."""

import json
import warnings
from contextlib import contextmanager
from importlib import import_module

import numpy as np

import gridstudies as gs
from gridstudies.cli import main

BUS = "bus type pd_mw qd_mvar gs_mw bs_mvar area vm_pu va_deg base_kv zone vmax_pu vmin_pu"
GEN = "bus pg_mw qg_mvar qmax_mvar qmin_mvar vg_pu mbase_mva in_service pmax_mw pmin_mw"
BRANCH = "from_bus to_bus r_pu x_pu b_pu rate_mva rate_mva rate_mva tap shift_deg in_service"
TYPE_CODES = {"pq": 1, "pv": 2, "slack": 3, "isolated": 4}


@contextmanager
def no_cautions():
    """Let GridWarnings pass, where they are not the point of the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gs.GridWarning)
        yield


def pypower_ppc(name):
    """One of PYPOWER's own cases, as its dictionary."""
    return getattr(import_module(f"pypower.{name}"), name)()


def pypower_case(name):
    """One of PYPOWER's own cases."""
    with no_cautions():
        return gs.read(pypower_ppc(name))


def to_ppc(case):
    """A case as PYPOWER's dictionary, built without the library's writers."""
    buses = case.buses.reset_index().fillna({"vm_pu": 1.0, "va_deg": 0.0})
    buses["type"] = buses["type"].map(TYPE_CODES)
    units = case.generators.fillna({"vg_pu": 1.0, "mbase_mva": case.base_mva})
    units = units.replace({np.inf: 1e5, -np.inf: -1e5})

    def matrix(table, names, width):
        values = table[names.split()].to_numpy(float)
        return np.pad(values, ((0, 0), (0, width - values.shape[1])))

    return {
        "version": "2",
        "baseMVA": case.base_mva,
        "bus": matrix(buses, BUS, 13),
        "gen": matrix(units, GEN, 21),
        "branch": matrix(case.branches, BRANCH, 13),
    }


def pypower_solution(ppc):
    """PYPOWER's solved dictionary."""
    from pypower.api import ppoption, runpf

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solved, success = runpf(ppc, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    assert success
    return solved


def random_case(seed, size=12):
    """A lightly loaded, connected network with scrambled bus numbers, taps, phase shifters, a
    parallel circuit, a radial bus, shared generator buses and equipment out of service."""
    rng = np.random.default_rng(seed)
    number = rng.choice(np.arange(1, 900), size, replace=False)
    pairs = [(int(rng.integers(k)), k) for k in range(1, size)]
    pairs += [tuple(rng.choice(size - 1, 2, replace=False)) for _ in range(size // 2)]
    pairs += [pairs[0], pairs[1]]
    count, ends = len(pairs), number[np.array(pairs)]
    transformer = rng.random(count) < 0.3
    at = np.array([0, 1, 1, 2, 3, 4])  # the last is on a pq bus; the one before it is off
    return gs.Case(
        buses={
            "bus": number,
            "type": ["slack", "pv", "pv", "pv"] + ["pq"] * (size - 4),
            "base_kv": 230.0,
            "pd_mw": rng.uniform(0, 25, size),
            "qd_mvar": rng.uniform(-2, 8, size),
            "gs_mw": rng.uniform(0, 1, size),
            "bs_mvar": rng.uniform(-3, 5, size),
        },
        generators={
            "bus": number[at],
            "pg_mw": rng.uniform(5, 30, 6),
            "qg_mvar": rng.uniform(-3, 3, 6),
            "qmin_mvar": rng.uniform(-20, -5, 6),
            "qmax_mvar": rng.uniform(5, 20, 6),
            "vg_pu": rng.uniform(1.0, 1.03, 5)[at],
            "pmax_mw": rng.uniform(100, 200, 6),
            "in_service": [True, True, True, True, False, True],
        },
        branches={
            "from_bus": ends[:, 0],
            "to_bus": ends[:, 1],
            "r_pu": rng.uniform(0.002, 0.02, count),
            "x_pu": rng.uniform(0.03, 0.12, count),
            "b_pu": rng.uniform(0, 0.05, count),
            "rate_mva": rng.uniform(40, 120, count),
            "tap": np.where(transformer, rng.uniform(0.97, 1.03, count), 1),
            "shift_deg": np.where(transformer, rng.uniform(-3, 3, count), 0),
            "in_service": np.arange(count) < count - 1,
        },
    )


def command(capsys, *words):
    """Run the command line in this process: its exit status, output and error text."""
    status = main([str(word) for word in words])
    captured = capsys.readouterr()
    return status, captured.out, captured.err


def strict_json(text):
    """Parse JSON, refusing NaN and Infinity."""

    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)
