"""Writing a result's tables."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from gridstudies.errors import InputError
from gridstudies.files import write_atomically
from gridstudies.result import with_index


def check_target(path: Path, *, overwrite: bool) -> None:
    """Refuse, before any work is done, a path that tables cannot or must not be written to."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")


def write_tables(tables: Mapping[str, pd.DataFrame], path: Path, *, overwrite: bool) -> None:
    """Write the first table as CSV."""
    check_target(path, overwrite=overwrite)
    write_atomically(path, with_index(next(iter(tables.values()))).to_csv(index=False))
