"""The project's own format: a folder of CSV tables, or a workbook with the same sheets."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gridstudies.errors import InputError, Problem, listing, warn
from gridstudies.files import write_atomically
from gridstudies.formats import limits, names, settings
from gridstudies.formats.delimited import csv_bytes, read_csv
from gridstudies.formats.headers import Row, find_header
from gridstudies.formats.sheets import Reading, Sheet
from gridstudies.formats.targets import write_files
from gridstudies.network import Case
from gridstudies.network.checks import Origin
from gridstudies.network.schema import TABLES

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
EXCEL_SUFFIXES = (".xlsx", ".xlsm")


class Part(NamedTuple):
    """A file or a sheet that may hold a table: its name, its place for messages, its loader."""

    name: str
    place: str
    load: Callable[[], Sheet]


def parts(path: Path, encoding: str | None) -> list[Part]:
    """The sheets of a workbook, the table files of a folder, or one such file."""
    if path.is_dir():
        return [part for file in _table_files(path) for part in parts(file, encoding)]
    if path.suffix.lower() not in EXCEL_SUFFIXES:
        score = partial(_score, names.table_named(path.stem))
        return [Part(path.stem, path.name, partial(read_csv, path, encoding, score))]
    from gridstudies.formats.excel import Workbook

    book = Workbook(path)
    alone = len(book.names) == 1 and not names.table_named(book.names[0])
    return [
        Part(path.stem if alone else name, f"{path.name}, sheet {name}", partial(book.sheet, name))
        for name in book.names
    ]


def is_prose(name: str) -> bool:
    """Whether a file or sheet of this name is plainly not a table."""
    return names.key(name) in ("readme", "notes", "about")


def holds_case(path: Path) -> bool:
    """Whether this is a folder with a bus table."""
    return any(names.table_named(file.stem) == "buses" for file in _table_files(path))


def _table_files(folder: Path) -> list[Path]:
    """Every .csv file; other text files and workbooks only if they have a table's name."""
    return [
        file
        for file in sorted(folder.glob("*"))
        if not file.name.startswith((".", "~$")) and file.is_file()
        if file.suffix.lower() == ".csv"
        or file.suffix.lower() in (*TEXT_SUFFIXES, *EXCEL_SUFFIXES)
        and names.table_named(file.stem) in TABLES
    ]


def _score(name: str, rows: list[Row]) -> int:
    """How well rows that were cut at some separator suit the table of this name, or any."""
    if name == "case":
        return sum(settings.is_setting(row[0]) for row in rows)
    tables = [TABLES[name]] if name else TABLES.values()
    return max(find_header(rows, table).known for table in tables)


def read_case(path: Path, encoding: str | None, decimal: str | None) -> Case:
    """The case in a folder or a workbook."""
    problems: list[Problem] = []
    found = _sorted_out(parts(path, encoding), path, problems)
    chosen, file = _settings(path, found.pop("case", None), encoding, decimal, problems)
    readings: dict[str, Reading] = {}
    for name, part in found.items():
        try:
            readings[name] = Reading(part.load(), TABLES[name])
        except InputError as error:
            problems += error.problems
    others = list(readings.values())
    tables: dict[str, Any] = {name: one.columns(decimal, others) for name, one in readings.items()}
    problems += [problem for reading in others for problem in reading.problems]
    if len(readings) < len(found) or any(not table for table in tables.values()):
        raise InputError(problems)  # a table is lost: every reference to it would be reported
    buses = readings["buses"].origin
    if not buses.rows:
        raise InputError([*problems, Problem("has a header, but no buses", buses.file)])
    limits.check_buses(len(buses.rows), buses.file)
    origins = {name: reading.origin for name, reading in readings.items()}
    try:
        case = Case(settings=chosen, origins=origins | {"settings": Origin(file)}, **tables)
    except InputError as error:
        problems = merged(problems, error.problems)
    if problems:
        raise InputError(problems)
    for name in ("buses", "branches"):  # a generator has a base of its own
        if name in readings:
            readings[name].check_base(case.base_mva)
    return case


def merged(first: list[Problem], later: Iterable[Problem]) -> list[Problem]:
    """Problems in the order of their rows, without a later one for a cell that has one."""
    cells = {(one.file, (row,), one.column) for one in first for row in one.rows}
    new = [one for one in later if (one.file, one.rows, one.column) not in cells]
    return sorted(first + new, key=lambda one: (one.file, one.rows))


def _sorted_out(all_parts: list[Part], path: Path, problems: list[Problem]) -> dict[str, Part]:
    """The part that holds each table. The others are slips of the name, or the reader's own."""
    found: dict[str, Part] = {}
    for part in all_parts:
        if (table := names.table_named(part.name)) and found.setdefault(table, part) is not part:
            problems.append(Problem(f"holds the same table as {found[table].place}", part.place))
    ignored = []
    for part in (part for part in all_parts if not names.table_named(part.name)):
        if meant := names.misspelt(part.name, [name for name in TABLES if name not in found]):
            problems.append(Problem(f"is not a table's name; did you mean {meant!r}?", part.place))
            found[meant] = part
        elif not is_prose(part.name):
            ignored.append(part.name)
    if "buses" not in found:
        wanted = "buses.csv" if path.is_dir() else "sheet named buses"
        others = f" (it has {listing(ignored)})" if ignored else ""
        raise InputError(Problem(f"is not a case: it has no {wanted}{others}", str(path)))
    if ignored:
        warn(f"{path.name}: {listing(map(repr, ignored))} is not a table's name, and is ignored")
    return found


def _settings(
    path: Path,
    part: Part | None,
    encoding: str | None,
    decimal: str | None,
    problems: list[Problem],
) -> tuple[dict[str, Any], str]:
    """The settings, and the name of their file."""
    sources = [(part.place, settings.sheet_pairs(part.load()))] if part else []
    for file in sorted(path.glob("*")):  # Notepad adds .txt to a name
        if file.name.lower() in ("case.toml", "case.toml.txt"):
            sources.append((file.name, settings.toml_pairs(file, encoding)))
        elif file.suffix.lower() == ".toml" and not file.name.startswith("."):
            warn(f"{file.name} is ignored; settings are read from case.toml")
    if len(sources) > 1:
        problems.append(Problem(f"holds settings, as {sources[0][0]} does", sources[1][0]))
    name, pairs = sources[0] if sources else ("case.toml", [])
    return settings.read_settings(pairs, name, decimal, problems), name


def _tables(case: Case) -> dict[str, list[Row]]:
    """The header and rows of the three main tables, and of each other that has rows."""
    tables: dict[str, list[Row]] = {}
    for name in TABLES:
        columns = case.columns(name)
        if len(case.index(name)) or name in ("generators", "branches"):
            rows = zip(*(cells.tolist() for cells in columns.values()), strict=True)
            tables[name] = [list(columns), *rows]
    return tables


def write_workbook(case: Case, path: Path) -> None:
    """Write a case as one Excel workbook."""
    from gridstudies.formats.excel import xlsx_bytes

    pairs: list[Row] = [("setting", "value"), *settings.written_pairs(case)]
    write_atomically(path, xlsx_bytes(_tables(case) | {"case": pairs}))


def write_folder(case: Case, folder: Path) -> None:
    """Write a case as a folder. Tables of the case that was there go; all other files stay."""
    files = {f"{name}.csv": csv_bytes(rows) for name, rows in _tables(case).items()}
    files["case.toml"] = settings.toml_text(settings.written_pairs(case)).encode(errors="replace")
    stale = [
        file
        for file in _table_files(folder)
        if names.table_named(file.stem) and file.name not in files
    ]
    ours = {f"{name}.csv" for name in TABLES} if (folder / "buses.csv").exists() else set()
    if foreign := [file.name for file in stale if file.name not in ours]:
        raise InputError(
            f"{folder} holds {listing(foreign)}, which would be read as part of the case; "
            "move that away, or choose another folder"
        )
    write_files(folder, files)
    for file in stale:
        file.unlink()
