"""pandapower networks, in memory or as JSON. pandapower itself is an optional dependency."""

import copy
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridstudies.errors import GridWarning, InputError, Problem
from gridstudies.formats.pandapower.convert import to_case
from gridstudies.formats.pandapower.stored import stored_net, tables_and_values
from gridstudies.formats.text import read_text
from gridstudies.network import Case

__all__ = ["from_net", "read_json"]


def from_net(net: Mapping[str, Any]) -> Case:
    """The case that `pandapower.runpp` would solve. The network is not changed."""
    with _pandapower("the network"):
        return to_case(copy.deepcopy(net), "the network", "")


def read_json(path: Path) -> Case:
    """Read what `pandapower.to_json` wrote."""
    content = tables_and_values(read_text(path, "utf-8"), path.name)
    with _pandapower(path.name):
        return to_case(stored_net(content), path.name, path.stem)


@contextmanager
def _pandapower(source: str) -> Iterator[None]:
    """pandapower answers bad data with exceptions of every kind; they all become bad input."""
    if find_spec("pandapower") is None:
        raise InputError(Problem("needs pandapower: pip install 'gridstudies[pandapower]'", source))
    with warnings.catch_warnings():
        for category in (DeprecationWarning, FutureWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        try:
            yield
        except (InputError, GridWarning):
            raise
        except Exception as error:
            cause = f"pandapower cannot make a model of it ({type(error).__name__}: {error})"
            advice = "pandapower's diagnostic may say why"
            raise InputError(Problem(f"{cause[:300]}; {advice}", source)) from error
