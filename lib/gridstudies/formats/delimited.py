"""Rows of a CSV file, whatever separates its cells."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from gridstudies.errors import InputError, Problem, warn
from gridstudies.formats import limits
from gridstudies.formats.headers import Row
from gridstudies.formats.sheets import Sheet
from gridstudies.formats.text import decode

SEPARATORS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # what a spreadsheet would evaluate; a leading ' stops it


def read_csv(path: Path, encoding: str | None, score: Callable[[list[Row]], int]) -> Sheet:
    """A file's rows, cut at the separator that gives its first rows the highest `score`."""
    data = limits.read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(Problem("is an Excel workbook under the name of a CSV file", path.name))
    text = decode(data, path.name, encoding)
    top = re.split(r"[\r\n]+", text[:50_000])[:200]

    def merit(separator: str) -> tuple[int, int]:
        rows: list[Row] = [
            [cell.strip('" ') for cell in line.split(separator)[: limits.MAX_COLUMNS]]
            for line in top
            if line.strip(f'" {separator}')
        ]
        return score(rows), -max(map(len, rows), default=0)  # one column of 0,5 stays whole

    separator = max(SEPARATORS, key=merit)
    try:
        return _sheet(text, separator, path.name)
    except InputError:  # perhaps only spaces after a closing quote
        return _sheet(re.sub(f'" +(?=[{separator}\r\n]|$)', '"', text), separator, path.name)


def _sheet(text: str, separator: str, file: str) -> Sheet:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    sheet, number, guarded = Sheet(file, [], [], separator), 1, "'" in text
    try:
        for cells in reader:
            limits.check_table(len(sheet.rows), len(cells), file)
            row = [cell.strip() for cell in cells]
            if guarded:
                row = [c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in row]
            if reader.line_num > number and any(c.count(separator) >= len(row) - 1 for c in row):
                cause = f"a quoted cell runs on to row {reader.line_num}; is a quote astray?"
                warn(str(Problem(cause, file, (number,))))
            if any(row):
                sheet.rows.append(row)
                sheet.numbers.append(number)
            number = reader.line_num + 1
    except csv.Error as error:
        cause = f"a quote is astray, or a cell is far too long ({error})"
        raise InputError(Problem(cause, file, (number,))) from None
    return sheet


def csv_bytes(rows: Iterable[Row]) -> bytes:
    """Rows as UTF-8, with the byte-order mark that Excel needs if they are not plain ASCII."""
    lines = [",".join(map(_cell, row)) or '""' for row in rows]
    text = "\n".join(lines) + "\n"
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _cell(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(cell).removesuffix(".0")
    if not isinstance(cell, str):
        return "" if cell is None else str(cell).lower()
    text = f"'{cell}" if _FORMULA.match(cell) else cell
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;\t"\r\n]', text) else text
