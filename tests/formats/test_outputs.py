"""`--out` and `convert`: the right files, and nothing lost."""

import openpyxl
import pandas as pd
import pytest

import gridstudies as gs
from gridstudies.formats.results import write_tables
from support import command, random_case


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_out_writes_the_main_table_or_all_of_them(capsys, tmp_path):
    for target in ("flow.csv", "flow.xlsx", "flow"):
        assert command(capsys, "flow", "tenbus", "--out", tmp_path / target)[0] == 0
    flow = gs.load_flow(gs.read("tenbus"))
    main = pd.read_csv(tmp_path / "flow.csv", index_col="bus", float_precision="round_trip")
    assert main["vm_pu"].equals(flow.buses["vm_pu"])
    sheets = pd.read_excel(tmp_path / "flow.xlsx", sheet_name=None, index_col=0)
    assert list(sheets) == list(flow.tables())
    assert sheets["branches"]["loss_mw"].tolist() == flow.branches["loss_mw"].tolist()
    assert set(contents(tmp_path / "flow")) == {f"{name}.csv" for name in flow.tables()}


def test_text_in_results_is_never_a_formula(tmp_path):
    tables = {"sites": pd.DataFrame({"name": ["=1+1"], "moved": [(3, 4)], "x_pu": [-0.5]})}
    write_tables(tables, tmp_path / "a.csv", overwrite=False)
    assert (tmp_path / "a.csv").read_bytes() == b"name,moved,x_pu\n'=1+1,3 4,-0.5\n"
    write_tables(tables, tmp_path / "a.xlsx", overwrite=False)
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["sites"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("words", [("flow", "tenbus", "--out"), ("convert", "tenbus")])
def test_only_force_overwrites(capsys, tmp_path, words):
    file = tmp_path / "mine.xlsx"
    file.write_bytes(b"mine")
    status, _, error = command(capsys, *words, file)
    assert (status, file.read_bytes()) == (2, b"mine") and "--force" in error
    assert command(capsys, *words, file, "--force")[0] == 0
    assert file.read_bytes().startswith(b"PK")


@pytest.mark.parametrize("words", [("flow", "tenbus", "--out"), ("convert", "tenbus")])
def test_force_leaves_other_files_in_a_folder(capsys, tmp_path, words):
    (tmp_path / "thesis.csv").write_bytes(b"mine")
    assert command(capsys, *words, tmp_path)[0] == 2
    assert command(capsys, *words, tmp_path, "--force")[0] == 0
    assert contents(tmp_path)["thesis.csv"] == b"mine" and "buses.csv" in contents(tmp_path)


def test_a_replaced_case_leaves_none_of_its_tables_behind(tmp_path):
    gs.write(gs.read("tenbus"), tmp_path)
    gs.write(random_case(0), tmp_path, overwrite=True)
    assert gs.read(tmp_path) == random_case(0)


def test_a_file_that_would_join_the_case_is_not_deleted(tmp_path):
    (tmp_path / "filters.csv").write_bytes(b"mine")
    with pytest.raises(gs.InputError, match="filters.csv, which would be read as part"):
        gs.write(random_case(0), tmp_path, overwrite=True)
    assert contents(tmp_path) == {"filters.csv": b"mine"}


@pytest.mark.parametrize("target", [".", "buses.csv"])
def test_results_never_replace_their_case(capsys, tmp_path, target):
    gs.write(random_case(0), tmp_path)
    (tmp_path / "case.toml").unlink()
    before = contents(tmp_path)
    status, _, error = command(capsys, "flow", tmp_path, "--out", tmp_path / target, "--force")
    assert status == 2 and "would replace the input" in error
    assert contents(tmp_path) == before


def test_results_replace_earlier_results_but_not_another_case(capsys, tmp_path):
    for _ in range(2):
        assert command(capsys, "flow", "tenbus", "--out", tmp_path / "old", "--force")[0] == 0
    gs.write(random_case(0), other := tmp_path / "other")
    (other / "case.toml").unlink()
    before = contents(other)
    status, _, error = command(capsys, "flow", "tenbus", "--out", other, "--force")
    assert status == 2 and "holds a case" in error and contents(other) == before


def test_an_interrupted_write_changes_nothing(tmp_path, monkeypatch):
    gs.write(random_case(0), tmp_path)
    before, write_bytes = contents(tmp_path), type(tmp_path).write_bytes

    def interrupted(path, content):
        write_bytes(path, content)
        if "branches" in path.name:
            raise KeyboardInterrupt

    monkeypatch.setattr(type(tmp_path), "write_bytes", interrupted)
    for target in (tmp_path, tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt):
            gs.write(random_case(1), target, overwrite=True)
    assert contents(tmp_path) == before


def test_an_unknown_kind_of_output_is_refused(capsys, tmp_path):
    assert command(capsys, "flow", "tenbus", "--out", tmp_path / "flow.xls")[0] == 2
    assert command(capsys, "convert", "tenbus", tmp_path / "case.csv")[0] == 2
    assert contents(tmp_path) == {}


def test_convert_goes_through_every_format_and_keeps_what_was_supplied(capsys, tmp_path):
    source = "tenbus"
    for target in (tmp_path / "a.xlsx", tmp_path / "b.m", tmp_path / "c"):
        assert command(capsys, "convert", source, target, "--default", "x_sub_pu=0.2")[0] == 0
        source = target
    case = gs.read(source)
    assert case.generators["x_sub_pu"].tolist() == [0.2] * 6
    assert case.table("machines").equals(gs.read("tenbus").table("machines"))
