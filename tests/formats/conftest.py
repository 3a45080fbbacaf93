"""Fixtures for the readers of other programs' files."""

import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import gridstudies as gs
from support import no_cautions

JUNK = [
    *"'\"[](){},;/=:%\n\0é",
    "",
    "0",
    "-1",
    "1e999",
    "1e-320",
    "nan",
    "9" * 30,
    "...",
    "Q",
    "end",
]


@pytest.fixture(scope="session")
def installed():
    """The path of a file within an installed package, which is not imported."""
    return lambda package, file: Path(find_spec(package).origin).parent / file


@pytest.fixture
def damaged(tmp_path):
    """Read damaged copies of a file. Anything but a case or an `InputError` fails the test."""

    def pieces(content):
        if isinstance(content, bytes):
            return [bytes([byte]) for byte in content], [bytes([byte]) for byte in range(256)]
        return re.findall(r"[\w.]+|[^\S\n]+|.", content, re.DOTALL), JUNK

    def outcomes(content, name, count, read=gs.read):
        whole, junk = pieces(content)
        refused = 0
        for seed in range(count):
            rng, parts = np.random.default_rng(seed), list(whole)
            for _ in range(rng.integers(1, 4)):
                at, other = rng.integers(len(parts), size=2)
                if (kind := rng.integers(10)) == 0:
                    del parts[at + 1 : at + 1 + other]
                else:
                    parts[at] = parts[other] if kind < 4 else junk[rng.integers(len(junk))]
            data = content[:0].join(parts)
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
            try:
                with no_cautions():
                    assert isinstance(read(tmp_path / name), gs.Case)
            except gs.InputError as error:
                assert name in str(error), seed
                refused += 1
        assert 0 < refused < count

    return outcomes
