"""The project's own case format."""

import tomllib
from pathlib import Path

import pandas as pd

from gridstudies.network import Case
from gridstudies.network.checks import Origin
from gridstudies.network.schema import TABLES


def read_folder(folder: Path) -> Case:
    """Read a case from a folder of CSV tables."""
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


def write_folder(case: Case, folder: Path) -> None:
    """Write a case as a new folder of CSV tables."""
    folder.mkdir()
    for name in TABLES:
        if len(case.index(name)):
            pd.DataFrame(dict(case.columns(name))).to_csv(folder / f"{name}.csv", index=False)
    lines = [f"{key} = {value!r}" for key, value in case.settings.items()]
    (folder / "case.toml").write_text("\n".join(lines), encoding="utf-8")
