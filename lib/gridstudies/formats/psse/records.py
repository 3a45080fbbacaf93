"""The free format that RAW and DYR files share: items, and records of named items."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from gridstudies.errors import InputError, Problem

Record = dict[str, Any]  # items by PSS/E's names, and "line"

_QUOTED = r"""'[^']*(?:'(?=[A-Za-z])[^']*)?'|"[^"]*\""""  # names such as 'O'HARE' do occur
_DATA = re.compile(rf"""(?:[^'"/]+|{_QUOTED}){{,1000}}""")
_ITEM = re.compile(rf"""({_QUOTED}|[^\s,'"]*)\s*,?\s*""")
LARGEST, SMALLEST = 1e15, 1e-30  # so that no product or ratio of a few items overflows


class BadItem(Exception):
    """An item that cannot be used. The arguments are its line, its name and the cause."""


def split(text: str, file: str, line: int) -> tuple[list[str], bool]:
    """A line's items, parted by commas or spaces, and whether a slash ends them."""
    data = found[0] if (found := _DATA.match(text)) else ""
    ended = len(data) < len(text)
    if ended and text[len(data)] != "/":
        raise InputError(Problem("a quotation mark is not closed", file, (line,)))
    return _ITEM.findall(data.strip())[:-1], ended


def unquoted(item: str) -> str:
    """An item as text."""
    return item[1:-1].strip() if item[:1] in ("'", '"') else item


def number(item: str) -> float:
    """An item as a number, which may have Fortran's exponent; or a `ValueError`."""
    try:
        value = float(item)
    except ValueError:
        value = float(item.lower().replace("d", "e"))
    if not abs(value) < LARGEST or "_" in item:
        raise ValueError(item)
    return value if abs(value) > SMALLEST else 0.0


@cache
def _fields(layout: str) -> list[tuple[int, str, Any]]:
    fields = []
    for position, word in enumerate(layout.split()):
        name, optional, default = word.partition("=")
        if name != "-":
            value = default[1:-1] if "'" in default else float(default) if optional else None
            fields.append((position, name, value))
    return fields


def record(
    items: Sequence[str], layout: str, file: str, line: int, problems: list[Problem]
) -> Record | None:
    """Name the items; or add to `problems`, and return None.

    A layout has a word for each item: `X` is a number that must be given, `R=0` one with a
    default, `ID='1'` is text, and `-` is not used.
    """
    named: Record = {"line": line}
    known = len(problems)
    for position, name, default in _fields(layout):
        item = items[position] if position < len(items) else ""
        if isinstance(default, str):
            named[name] = unquoted(item) or default
        elif item:
            try:
                named[name] = number(item)
            except ValueError:
                problems.append(Problem(f"{item[:40]!r} is not a number", file, (line,), name))
        elif default is None:
            problems.append(Problem("is missing, and has no default", file, (line,), name))
        else:
            named[name] = default
    return named if len(problems) == known else None
