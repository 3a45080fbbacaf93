"""Workbooks as Excel and other programs leave them."""

import datetime
import re
import zipfile

import openpyxl
import pytest

import gridstudies as gs

HEADER = ["Bus", "Type", "Name", "Pd (MW)"]


def workbook(path, *rows, merge=None, **sheets):
    book = openpyxl.Workbook()
    book.active.title = "Buses"
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path / "case.xlsx")
    return path / "case.xlsx"


def rewritten(file, *changes):
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in content for content in parts.values())
        parts = {name: content.replace(old, new) for name, content in parts.items()}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file


def test_titles_offsets_and_numbers_as_text(tmp_path):
    file = workbook(
        tmp_path,
        [None, "Our network"],
        [],
        [None, *HEADER],
        [None, 1, 3, 101, "1 250,5"],
        [],
        [None, "2", "PQ", " South ", 7.25],
        merge="B1:E1",
        Notes=[["Drawn up in May"]],
        Settings=[["Study settings"], ["Base MVA", 10]],
    )
    case = gs.read(file)
    assert case.buses[["type", "name", "pd_mw"]].to_numpy().tolist() == [
        ["slack", "101", 1250.5],
        ["pq", "South", 7.25],
    ]
    assert case.base_mva == 10


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (datetime.datetime(2015, 5, 1), "is a date"),
        ("=2*3", "is a formula without a stored value"),
        ("#REF!", "'#REF!' is not a number"),
        (True, "'True' is not a number"),
    ],
)
def test_a_cell_without_a_number_is_named(tmp_path, cell, cause):
    file = workbook(tmp_path, HEADER, [1, "slack", "", 1], [], [2, "pq", "", cell])
    with pytest.raises(gs.InputError, match=f"sheet Buses, row 4, column pd_mw: .*{cause}"):
        gs.read(file)


def test_a_formula_gives_the_value_that_excel_stored(tmp_path):
    file = workbook(tmp_path, HEADER, [1, "slack", "", "=2*3"])
    with zipfile.ZipFile(file) as archive:  # the empty value's form depends on the XML writer
        empty = re.search(rb"<v ?/>|<v></v>", b"".join(map(archive.read, archive.namelist())))[0]
    assert gs.read(rewritten(file, (empty, b"<v>6</v>"))).buses.loc[1, "pd_mw"] == 6
    with pytest.raises(gs.InputError, match="formula"):  # the 0 of a program that cannot compute
        gs.read(rewritten(file, (b"<v>6</v>", b"<v>0</v>")))


def test_a_merged_cell_does_not_pass_for_an_empty_one(tmp_path):
    file = workbook(tmp_path, HEADER, [1, "slack", "", 50], [2, "pq"], merge="D2:D3")
    with pytest.raises(gs.InputError, match="row 3, column pd_mw: is merged"):
        gs.read(file)


def test_a_wrongly_stated_size_loses_no_rows(tmp_path):
    file = workbook(tmp_path, HEADER, [1, "slack", "", 5], [2, "pq", "", 6])
    assert len(gs.read(rewritten(file, (b"A1:D3", b"A1:B2"))).buses) == 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 20_000_000, "inflates to 20 MB"),
        (b'<row r="2"', b'<row r="2000000000"', "far outside its table"),
        (b'r="D2"', b'r="XFD2"', "1,000 columns"),
        (b"</sheetData>", b"", "not a readable Excel workbook"),
    ],
    ids=["inflated", "far row", "far column", "broken"],
)
def test_an_outsize_or_broken_workbook_is_refused(tmp_path, old, new, cause):
    file = rewritten(workbook(tmp_path, HEADER, [1, "slack", "", 5]), (old, new))
    with pytest.raises(gs.InputError, match=cause):
        gs.read(file)
