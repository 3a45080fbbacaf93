"""One column of raw cells, turned into a typed array."""

from typing import Any

import numpy as np
import pandas as pd

from gridstudies.arrays import Array, Bools
from gridstudies.errors import suggest
from gridstudies.network.schema.types import REQUIRED, Column

TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "off", "0", "0.0"), False),
}
LARGEST_INTEGER = 2**53  # above it a float no longer holds every whole number


def typed(column: Column, cells: Array) -> tuple[Array, dict[int, str]]:
    """The column's values with defaults filled in, and the cause for each bad position."""
    values, empty, faults = (_words if column.kind in (str, bool) else _numbers)(column, cells)
    if column.default is REQUIRED:
        faults |= dict.fromkeys(np.flatnonzero(empty).tolist(), "is empty, and has no default")
    else:
        values[empty] = column.default
    if column.kind is int:
        values[list(faults)] = 0
        values[np.isnan(values)] = 0
        values = values.astype(np.int64)
    return values, faults


def _numbers(column: Column, cells: Array) -> tuple[Array, Bools, dict[int, str]]:
    faults: dict[int, str] = {}
    try:
        if cells.dtype.kind in "cMm":
            raise TypeError("complex numbers and dates are not real numbers")
        values = cells.astype(float)
    except (TypeError, ValueError, OverflowError):
        values = np.full(len(cells), np.nan)
        for position in np.flatnonzero(~pd.isna(cells)).tolist():
            text = str(cells[position]).strip()
            try:
                values[position] = float(text or "nan")
            except ValueError:
                faults[position] = f"{_quoted(text)} is not a number"
    empty = np.isnan(values)
    empty[list(faults)] = False

    def refuse(rows: Bools, cause: str) -> None:
        for position in np.flatnonzero(rows).tolist():
            faults.setdefault(position, f"{values[position]:.15g} {cause}")

    if not column.infinite:
        refuse(np.isinf(values), "is not finite")
    if column.kind is int:
        refuse(np.isfinite(values) & (values != np.round(values)), "is not a whole number")
        refuse(np.abs(values) >= LARGEST_INTEGER, "is too large")
    if column.sign == "positive":
        refuse(values <= 0, "must be positive")
    elif column.sign == "nonnegative":
        refuse(values < 0, "must not be negative")
    values[list(faults)] = np.nan
    return values, empty, faults


def _words(column: Column, cells: Array) -> tuple[Array, Bools, dict[int, str]]:
    texts = [
        "" if absent else str(cell).strip()
        for cell, absent in zip(cells.tolist(), pd.isna(cells).tolist(), strict=True)
    ]
    empty = np.array([not text for text in texts], dtype=bool)
    meanings: dict[str, Any] = TRUTH if column.kind is bool else {c: c for c in column.choices}
    if not meanings:
        return np.array(texts, dtype=object), empty, {}
    meanings = {word.lower(): meaning for word, meaning in meanings.items()}
    expected = ("true", "false") if column.kind is bool else column.choices
    unknown = {text for text in set(texts) if text and text.lower() not in meanings}
    causes = {text: f"{_quoted(text)} is unknown; {suggest(text, expected)}" for text in unknown}
    faults = {position: causes[text] for position, text in enumerate(texts) if text in causes}
    values = [meanings.get(text.lower(), "") for text in texts]
    return np.array(values, dtype=bool if column.kind is bool else object), empty, faults


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")
