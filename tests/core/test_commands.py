import subprocess
import sys

import pandas as pd
import pytest

import gridstudies as gs
from support import command, strict_json


def test_flow_prints_a_table_or_json_and_writes_csv(capsys, tmp_path):
    status, text, _ = command(capsys, "flow", "tenbus", "--out", tmp_path / "v.csv")
    assert status == 0 and "converged in 4 iterations" in text and "34.2860" in text
    answer = strict_json(command(capsys, "flow", "tenbus", "--json", "--q-limits")[1])
    assert answer["converged"] is True and answer["iterations"] == 4
    assert answer["losses_mw"] == pytest.approx(21.468, abs=1e-3)
    written = pd.read_csv(tmp_path / "v.csv")
    assert [bus["va_deg"] for bus in answer["buses"]] == pytest.approx(list(written["va_deg"]))
    assert [bus["bus"] for bus in answer["buses"]] == list(written["bus"]) == list(range(1, 11))


def test_rank_has_nulls_for_islanding_and_warns_on_standard_error(capsys):
    status, text, errors = command(capsys, "rank", "bangkok", "--json")
    first = strict_json(text)["outages"][0]
    assert status == 0 and errors.startswith("warning: 24 of 427 branches are unrated")
    assert (first["status"], first["pi_mw"], first["pi_v"]) == ("islanding", None, None)
    assert {"branch", "from_bus", "to_bus"} < set(first)


def test_exit_statuses(capsys, tmp_path):
    gs.write(gs.read("tenbus").edit("buses", 7, pd_mw=3000), tmp_path / "heavy")
    status, text, errors = command(capsys, "flow", tmp_path / "heavy", "--json")
    assert status == 1 and strict_json(text)["converged"] is False and "bus 7" in errors
    status, text, errors = command(capsys, "rank", "rts97")
    assert (status, text) == (2, "") and "rts79" in errors


def test_help_imports_nothing_heavy():
    code = "import sys; from gridstudies.cli import parser; parser(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gridstudies.cli.run" in modules and not {"numpy", "pandas", "scipy"} & set(modules)
