"""Reading and writing cases."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from gridstudies.errors import InputError, suggest
from gridstudies.files import BUNDLE, atomic, write_atomically
from gridstudies.formats import own
from gridstudies.formats.limits import check_buses
from gridstudies.network import Case

__all__ = ["bundled_cases", "read", "write"]


def bundled_cases() -> list[str]:
    """The names of the cases that come with the package."""
    return sorted(path.parent.name for path in BUNDLE.glob("data/cases/*/buses.csv"))


def read(
    source: str | PathLike[str] | Mapping[str, Any],
    *,
    dyr: str | PathLike[str] | None = None,
    skip_unknown_models: bool = False,
    encoding: str | None = None,
) -> Case:
    """Read a case."""
    case = _from_object(source) if isinstance(source, Mapping) else _from_path(source, encoding)
    check_buses(len(case.index("buses")), "the case")
    if dyr is not None:
        from gridstudies.formats.psse import add_dyr

        case = add_dyr(case, Path(dyr), skip_unknown=skip_unknown_models, encoding=encoding)
    return case


def _from_object(source: Mapping[str, Any]) -> Case:
    if "ext_grid" in source:
        from gridstudies.formats.pandapower import from_net

        return from_net(source)
    from gridstudies.formats.matpower import from_ppc

    return from_ppc(source)


def _from_path(source: str | PathLike[str], encoding: str | None) -> Case:
    path = Path(source)
    if not path.exists() and source in bundled_cases():
        path = BUNDLE / "data" / "cases" / source
    if path.is_dir():
        return own.read_folder(path)
    match path.suffix.lower():
        case ".m":
            from gridstudies.formats.matpower import read_m

            return read_m(path, encoding)
        case ".mat":
            from gridstudies.formats.matpower import read_mat

            return read_mat(path)
        case ".raw":
            from gridstudies.formats.psse import read_raw

            return read_raw(path, encoding)
        case ".json":
            from gridstudies.formats.pandapower import read_json

            return read_json(path)
    raise InputError(f"no case {str(source)!r}; {suggest(str(source), bundled_cases())}")


def write(case: Case, target: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write a case."""
    path = Path(target)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")
    if path.suffix.lower() == ".m":
        from gridstudies.formats.matpower import m_text

        write_atomically(path, m_text(case, path.stem))
    else:
        with atomic(path) as draft:
            own.write_folder(case, draft)
