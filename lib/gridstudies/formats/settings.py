"""A case's settings: `case.toml` in a folder, the sheet `case` in a workbook."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gridstudies.errors import InputError, Problem, suggest, warn
from gridstudies.formats import limits
from gridstudies.formats.names import key
from gridstudies.formats.sheets import Sheet
from gridstudies.formats.text import read_text
from gridstudies.formats.values import single_value
from gridstudies.network import Case
from gridstudies.network.schema import FORMAT_VERSION, SETTINGS

Pairs = list[tuple[str, Any]]
_QUOTED = r""""(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*"""  # strings and comments


def toml_pairs(path: Path, encoding: str | None) -> Pairs:
    """The dotted names and values in a TOML file."""
    text = read_text(path, encoding, comment="#")
    if not text.strip():
        warn(f"{path.name} is empty: every setting takes its default")
    text = re.sub(f"({_QUOTED})|\xa0", lambda found: found[1] or " ", text)  # pasted from a page
    bare = re.sub(_QUOTED, "", text)
    depth = 0
    for number, line in enumerate(bare.split("\n"), start=1):
        for sign in re.findall(r"[\[\]{}]", line):
            depth += 1 if sign in "[{" else -1
            limits.check_nesting(depth, path.name, (number,))
        limits.check_nesting(line.count("."), path.name, (number,))
    try:
        return list(_flat(tomllib.loads(text)))
    except (ValueError, RecursionError) as error:
        cause = f'is not valid TOML: {error}. Lines look like base_mva = 100 or name = "North"'
        raise InputError(Problem(cause, path.name)) from None


def _flat(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, item in section.items():
        if isinstance(item, dict):
            yield from _flat(item, f"{prefix}{name}.")
        else:
            yield prefix + name, item


def sheet_pairs(sheet: Sheet) -> Pairs:
    """The name and the value on each row of a sheet, without its title and header."""
    pairs: Pairs = []
    for row in sheet.rows:
        first = next(at for at, cell in enumerate(row) if cell != "")
        name, item = str(row[first]), row[first + 1] if first + 1 < len(row) else ""
        title = not pairs and not str(item) and not is_setting(name.partition("=")[0])
        header = not pairs and key(item) == "value"
        if not title and not header:
            pairs.append((name, item))
    return pairs


def is_setting(name: str) -> bool:
    """Whether a name is that of a setting, in any spelling."""
    return key(name) in map(key, ["format_version", *SETTINGS])


def read_settings(
    pairs: Pairs, file: str, decimal: str | None, problems: list[Problem]
) -> dict[str, Any]:
    """Settings by their proper names. A file of a newer format is refused at once."""
    for version in (item for name, item in pairs if key(name) == "formatversion"):
        _check_version(version, file)
    proper = {key(name): name for name in SETTINGS}
    settings: dict[str, Any] = {}
    for written, cell in pairs:
        if not (name := proper.get(key(written), "")):
            if key(written) != "formatversion":
                cause = f"unknown setting {written!r}; {suggest(written, SETTINGS)}"
                problems.append(Problem(cause, file))
            continue
        if name in settings:
            problems.append(Problem(f"{name}: is given twice", file))
        try:
            settings[name] = single_value(cell, SETTINGS[name], decimal)
        except InputError as error:
            problems.append(Problem(f"{name}: {error}", file))
    return settings


def _check_version(version: Any, file: str) -> None:
    if not (found := re.fullmatch(r"([1-9]\d{0,8})([.,]0*)?", str(version))):
        cause = f"format_version must be a whole number, such as {FORMAT_VERSION}"
        raise InputError(Problem(cause, file))
    if int(found[1]) > FORMAT_VERSION:
        cause = (
            f"has format_version {found[1]}, and this gridstudies reads up to {FORMAT_VERSION}; "
            "upgrade gridstudies to open it"
        )
        raise InputError(Problem(cause, file))


def written_pairs(case: Case) -> Pairs:
    """The format's version, the base, and each setting that is not at its default."""
    changed = [
        (name, item)
        for name, item in case.settings.items()
        if name == "base_mva" or str(item) != str(SETTINGS[name].default)
    ]
    return [("format_version", FORMAT_VERSION), *changed]


def toml_text(pairs: Pairs) -> str:
    """Settings as TOML, with a section for each prefix of their names."""
    sections: dict[str, list[str]] = {"": []}
    for dotted, item in pairs:
        section, _, name = dotted.rpartition(".")
        text = repr(item) if isinstance(item, float) else json.dumps(item, ensure_ascii=False)
        lines = sections.setdefault(section, [f"\n[{section}]"])
        lines.append(f"{name} = {text}".replace("\x7f", "\\u007f"))
    return "".join(f"{line}\n" for lines in sections.values() for line in lines)
