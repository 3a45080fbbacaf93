"""Where the bundled workbook is, and how files are written without ever being half there."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries `data` and `notebooks` inside the package; a checkout has them at its top.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]


@contextmanager
def atomic(target: Path) -> Iterator[Path]:
    """A path to write a file or a new folder to; it becomes `target` if the block succeeds."""
    target = Path(os.path.abspath(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.stem}-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield draft
        if draft.is_dir() and target.is_dir():
            target.rmdir()  # refuses unless it is empty
        os.replace(draft, target)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        draft.unlink(missing_ok=True)


def write_atomically(target: Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8."""
    with atomic(target) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
