"""Notebook parameters, checked: papermill alone accepts a misspelt name or a wrong type."""

import ast
from pathlib import Path
from typing import Any

from gridstudies.errors import InputError, suggest

INJECTED = "# Parameters\n"  # how papermill starts the cell that it adds


def assignments(source: str) -> dict[str, Any]:
    """The values in a parameters cell. Only literals may stand there: a value derived from
    another would keep its old result when papermill changes that other."""
    values = {}
    for statement in ast.parse(source).body:
        try:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    values[name] = ast.literal_eval(value)
                case _:
                    raise ValueError
        except ValueError:
            line = ast.unparse(statement)
            raise InputError(f"a parameters cell holds only `name = literal`, not {line}") from None
    return values


def declared(notebook: Any) -> dict[str, Any]:
    """A notebook's parameters with their defaults."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    return assignments(cells[0].source) if cells else {}


def parsed(name: str, text: str, default: Any) -> Any:
    """A value typed on the command line, as the default's type. A path is made absolute,
    because the notebook runs in its own folder."""
    if isinstance(default, str):
        return str(Path(text).resolve()) if text and Path(text).exists() else text
    try:
        value = ast.literal_eval(text.title() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError):
        value = text
    check_type(name, value, default)
    return value


def check_type(name: str, value: Any, default: Any) -> None:
    """Refuse a value that is not of its default's kind."""
    alike: dict[type, tuple[type, ...]] = {float: (float, int), tuple: (tuple, list)}
    if default is not None and type(value) not in alike.get(type(default), (type(default),)):
        raise InputError(f"parameter {name} takes a value like {default!r}, not {value!r}")


def check_injected() -> None:
    """In a running notebook, check what papermill injected against the cell before it."""
    from IPython import get_ipython

    shell = get_ipython()
    sources = shell.user_ns.get("In", []) if shell else []
    for before, source in zip(sources, sources[1:], strict=False):
        if source.startswith(INJECTED) and not before.startswith(INJECTED):
            defaults = assignments(before)
            for name, value in assignments(source).items():
                if name not in defaults:
                    raise InputError(f"unknown parameter {name!r}; {suggest(name, defaults)}")
                check_type(name, value, defaults[name])
