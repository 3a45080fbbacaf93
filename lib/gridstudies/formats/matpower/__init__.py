"""MATPOWER cases: `.m` and `.mat` files, and the dictionaries of PYPOWER."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridstudies.formats.limits import read_bytes
from gridstudies.formats.matpower.matfile import case_fields
from gridstudies.formats.matpower.script import run
from gridstudies.formats.matpower.tables import to_case
from gridstudies.formats.matpower.writer import m_text
from gridstudies.formats.text import read_text
from gridstudies.network import Case

__all__ = ["from_ppc", "m_text", "read_m", "read_mat"]


def read_m(path: Path, encoding: str | None = None) -> Case:
    """Read a case file, with the simple statements that convert its units."""
    fields, lines = run(read_text(path, encoding, comment="%"), path.name)
    return to_case(fields, path.name, path.stem, lines)


def read_mat(path: Path) -> Case:
    """Read a MAT-file that holds one case: as a struct, or as separate variables."""
    return to_case(case_fields(read_bytes(path), path.name), path.name, path.stem)


def from_ppc(ppc: Mapping[str, Any]) -> Case:
    """The case of a dictionary with `baseMVA`, `bus`, `gen` and `branch`."""
    return to_case({key: value for key, value in ppc.items() if isinstance(key, str)}, "", "")
