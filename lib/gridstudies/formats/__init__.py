"""Reading and writing cases."""

import tomllib
from os import PathLike
from pathlib import Path

import pandas as pd

from gridstudies.errors import InputError, suggest
from gridstudies.files import BUNDLE
from gridstudies.network import Case
from gridstudies.network.checks import Origin
from gridstudies.network.schema import TABLES

__all__ = ["bundled_cases", "read"]


def bundled_cases() -> list[str]:
    """The names of the cases that come with the package."""
    return sorted(path.parent.name for path in BUNDLE.glob("data/cases/*/buses.csv"))


def read(source: str | PathLike[str]) -> Case:
    """Read a case from a folder of CSV tables, or a bundled one by its name."""
    folder = Path(source)
    if not folder.exists() and source in bundled_cases():
        folder = BUNDLE / "data" / "cases" / source
    if not folder.is_dir():
        raise InputError(f"no case {str(source)!r}; {suggest(str(source), bundled_cases())}")
    tables, origins, settings = {}, {"settings": Origin("case.toml")}, {}
    for name in TABLES:
        if (file := folder / f"{name}.csv").exists():
            tables[name] = pd.read_csv(file, dtype=object, keep_default_na=False)
            origins[name] = Origin(file.name, range(2, len(tables[name]) + 2))
    if (file := folder / "case.toml").exists():
        for key, value in tomllib.loads(file.read_text(encoding="utf-8")).items():
            section = value if isinstance(value, dict) else {"": value}
            settings |= {f"{key}.{name}".rstrip("."): item for name, item in section.items()}
    settings.pop("format_version", None)
    return Case(settings=settings, origins=origins, **tables)
