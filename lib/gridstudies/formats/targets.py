"""Where outputs may go: never over something that is there, unless that is asked for."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from gridstudies.errors import InputError
from gridstudies.files import atomic


def kind_of(path: Path, suffixes: Sequence[str]) -> str:
    """Which of these suffixes an output has, or "" for a folder."""
    suffix = path.suffix.lower()
    if suffix in suffixes and not path.is_dir():
        return suffix
    if path.is_dir() and suffix not in suffixes or not path.exists() and not suffix[1:].isalpha():
        return ""
    kinds = ", ".join(suffixes)
    raise InputError(f"cannot write {path}: name a file that ends in {kinds}, or a folder")


def refuse_existing(path: Path, *, overwrite: bool) -> None:
    """Refuse an output that exists, unless it may be overwritten or is an empty folder."""
    taken = any(path.iterdir()) if path.is_dir() else path.exists()
    if taken and not overwrite:
        raise InputError(
            f"{path} exists; choose another name, or replace it with --force (overwrite=True)"
        )
    parent = next(folder for folder in path.absolute().parents if folder.exists())
    if not parent.is_dir() or not os.access(path if path.is_dir() else parent, os.W_OK):
        raise InputError(f"cannot write {path}: {parent} is not a folder that can be written to")


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put files into a folder, leaving its others alone. None appears until all are written."""
    with ExitStack() as drafts:
        if not folder.exists():
            folder = drafts.enter_context(atomic(folder))
        for name, content in files.items():
            if (folder / name).is_dir():
                raise InputError(f"cannot write {folder / name}: it is a folder")
            drafts.enter_context(atomic(folder / name)).write_bytes(content)
