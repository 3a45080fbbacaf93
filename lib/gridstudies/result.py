"""What every study returns: a summary, named tables and a JSON form."""

import html
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


class Result(ABC):
    """Base of the frozen result classes. Declare them `@dataclass(frozen=True, repr=False)`."""

    @abstractmethod
    def summary(self) -> str:
        """The outcome in a few lines of plain text."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's tables by name, the main one first."""

    def scalars(self) -> dict[str, Any]:
        """The values that stand beside the tables in the JSON form."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Scalars and tables as plain Python values, with None for what is not finite."""
        return _plain(self.scalars() | self.tables())

    def to_json(self) -> str:
        """`to_dict` as one strict JSON object."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_text(self, rows: int | None = None) -> str:
        """The summary and the main table, or its first `rows` rows."""
        table, rest = self._head(rows)
        if table.empty:
            return self.summary()
        text = with_index(table).to_string(index=False, float_format=_number, na_rep="-")
        return f"{self.summary()}\n\n{text}\n{rest}".rstrip()

    def __repr__(self) -> str:
        return self.to_text(rows=10)

    def _repr_html_(self) -> str:
        table, rest = self._head(10)
        summary = html.escape(self.summary()).replace("\n", "<br>")
        body = "" if table.empty else table.to_html(float_format=_number, na_rep="-", border=0)
        return f"<p>{summary}</p>{body}" + (f"<p>{rest}</p>" if rest else "")

    def _head(self, rows: int | None) -> tuple[pd.DataFrame, str]:
        name, table = next(iter(self.tables().items()))
        if rows is None or len(table) <= rows:
            return table, ""
        return table.head(rows), f"({len(table) - rows} more rows in .{name})"


def with_index(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a named index turned into columns, and an unnamed one dropped."""
    return table.reset_index(drop=table.index.names == [None])


def _number(value: float) -> str:
    return f"{value:.4e}" if 1e7 <= abs(value) < math.inf else f"{round(value, 4) + 0.0:.4f}"


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = with_index(value).to_dict("records")
    elif isinstance(value, pd.Series):
        value = value.to_dict()
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value
