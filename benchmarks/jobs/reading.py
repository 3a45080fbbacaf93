"""Reading large files: a tenfold size should take about ten times the time and memory."""

import atexit
import shutil
import tempfile
import warnings
from functools import partial
from pathlib import Path

import gridstudies as gs
from harness import Job, matpower_case


def matpower(name):
    return lambda: matpower_case(name)


def raw(name):
    """The same network as a RAW file, with every branch as a line."""
    case = matpower_case(name)
    buses, units, lines = case.buses.reset_index(), case.generators, case.branches
    codes = buses["type"].map({"pq": 1, "pv": 2, "slack": 3, "isolated": 4})
    sections = [
        buses.assign(type=codes, name="'BUS'")[["bus", "name", "base_kv", "type"]],
        buses.assign(id=1, status=1)[["bus", "id", "status", "area", "zone", "pd_mw", "qd_mvar"]],
        buses.assign(id=1, status=1)[["bus", "id", "status", "gs_mw", "bs_mvar"]],
        units.assign(id=1)[["bus", "id", "pg_mw", "qg_mvar"]],
        lines.assign(id=1)[["from_bus", "to_bus", "id", "r_pu", "x_pu", "b_pu", "rate_mva"]],
    ]
    text = "0\n".join(table.to_csv(header=False, index=False) for table in sections)
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    (folder / "case.raw").write_bytes(f"0, 100, 33\n\n\n{text}Q\n".encode())
    warnings.simplefilter("ignore", gs.GridWarning)
    return lambda: gs.read(folder / "case.raw")


JOBS = [
    Job(f"read {suffix}, {name}", partial(set_up, name), repeats=1, max_seconds=seconds)
    for suffix, set_up in ((".m", matpower), (".raw", raw))
    for name, seconds in (("case9241pegase", 2), ("case_SyntheticUSA", 10))
]
