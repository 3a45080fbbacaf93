"""The tables in a pandapower JSON file.

`pandapower.from_json` imports the modules and builds the objects that a file names. A load flow
needs only tables and plain values, so nothing else is taken from the file here.
"""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from gridstudies.errors import InputError, Problem
from gridstudies.formats.limits import check_nesting

VALUES = ("name", "sn_mva", "f_hz", "version", "format_version", "user_pf_options")
UNUSED = re.compile(r"res_|_|controller|characteristic|group|measurement|.*_(geodata|cost)$")
_ALL_BUT_BRACKETS = re.compile(r'"[^"]*"?|[^"\[\]{}]+')


def tables_and_values(text: str, file: str) -> dict[str, Any]:
    """What a file holds, by name."""
    top = _parsed(text, file)
    if isinstance(top, dict) and top.get("_class") == "pandapowerNet":
        top = top.get("_object")
    top = _parsed(top, file) if isinstance(top, str) else top
    top = top if isinstance(top, dict) else {}
    content = {name: top[name] for name in VALUES if name in top}
    for name, item in top.items():
        if isinstance(item, dict) and item.get("_class") == "DataFrame" and not UNUSED.match(name):
            content[name] = _table(item, f"{file}, table {name[:40]}")
        elif name in VALUES and isinstance(item, dict) and item.get("_module") == "numpy":
            content[name] = item.get("_object")
    if "bus" not in content:
        raise InputError(Problem("is not a network that pandapower.to_json wrote", file))
    return content


def stored_net(content: dict[str, Any]) -> Any:
    """A network of these tables, brought up to the installed pandapower's format."""
    from pandapower import create_empty_network
    from pandapower.convert_format import convert_format

    net = create_empty_network(add_stdtypes=False)
    net.update({"format_version": content.get("version", net.format_version)} | content)
    net.sn_mva, net.f_hz = float(net.sn_mva), float(net.f_hz)
    return convert_format(net)


def _parsed(text: str, file: str) -> Any:
    brackets = _ALL_BUT_BRACKETS.sub("", text.replace("\\\\", "").replace('\\"', ""))
    opening = np.isin(np.frombuffer(brackets.encode(), np.uint8), list(b"[{"))
    check_nesting(np.cumsum(2 * opening.astype(np.int8) - 1, dtype=np.int32).max(initial=0), file)
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(Problem(f"is not valid JSON: {error}", file)) from None


def _table(item: dict[str, Any], place: str) -> pd.DataFrame:
    stored = item.get("_object")
    parts: Any = _parsed(stored, place) if isinstance(stored, str) else stored
    try:
        columns, index, rows = parts["columns"], parts["index"], parts["data"]
        if len(index) != len(rows) or any(len(row) != len(columns) for row in rows):
            raise ValueError("ragged")
        if len(set(columns)) != len(columns):
            raise ValueError("repeated")
        table = pd.DataFrame(rows, pd.Index(index, None if index else int), columns, dtype=object)
        kinds = dict(item.get("dtype") or {})
    except (TypeError, KeyError, ValueError, OverflowError):
        raise InputError(Problem("is damaged", place)) from None
    for name, cells in table.items():
        kind = str(kinds.get(name)).lower()
        with suppress(TypeError, ValueError, OverflowError):  # pandapower objects, if it needs it
            if kind.startswith("bool") and all(isinstance(cell, bool) for cell in cells):
                table[name] = cells.astype(bool)
            elif kind.startswith(("float", "int", "uint")):
                numbers = cells.astype(float)
                whole = "int" in kind and (numbers % 1 == 0).all()
                table[name] = numbers.astype(np.int64) if whole else numbers
    return table
