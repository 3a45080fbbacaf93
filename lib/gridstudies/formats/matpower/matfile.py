"""The matrices, text and structs of a MAT-file (MATLAB's formats 4 to 7).

SciPy's reader trusts the sizes and type codes in a file, so a damaged one can crash the
interpreter or fill the memory. Here nothing is allocated that the file does not hold.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridstudies.arrays import Array
from gridstudies.errors import InputError, Problem, listing
from gridstudies.formats.limits import MEGABYTE, check_inflation, check_nesting

NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
NUMBER_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
MATRIX, COMPRESSED, UTF8 = 14, 15, 16  # types of element
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)  # classes of matrix
COMPLEX = 0x800
EMPTY = np.empty((0, 0))
SAVE_AGAIN = "save it with save('case.mat', 'mpc', '-v7')"


def case_fields(data: bytes, file: str) -> dict[str, Any]:
    """The fields of the one case in a file, by dotted name."""
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1")):
        raise InputError(Problem(f"is in the HDF5 or Octave format; {SAVE_AGAIN}", file))
    try:
        variables = dict(_version_4(data) if 0 in data[:4] else _Version5(data, file).variables())
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, StopIteration, struct.error, zlib.error):
        raise InputError(Problem(f"is damaged, or not a MAT-file; {SAVE_AGAIN}", file)) from None
    cases = [
        name for name, value in variables.items() if isinstance(value, dict) and "bus" in value
    ]
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(Problem(f"holds several cases ({listing(cases)}); name one mpc", file))
    return dict(_dotted(variables["mpc" if "mpc" in cases else cases[0]] if cases else variables))


def _dotted(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name[:63]}.")
        else:
            yield prefix + name, value


def _version_4(data: bytes) -> Iterator[tuple[str, Any]]:
    """Each matrix has a header of five integers, its name, and its numbers by column."""
    at = 0
    while at < len(data):
        order = "<" if int.from_bytes(data[at : at + 4], "little") in range(1000) else ">"
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", data, at)
        dtype = np.dtype(order + ("f8", "f4", "i4", "i2", "u2", "u1")[kind // 10 % 10])
        name, at = data[at + 20 : at + 19 + length].decode("latin-1"), at + 20 + length
        size = rows * columns * dtype.itemsize
        cells = np.frombuffer(data[at : at + size], dtype).reshape(columns, rows).T
        yield name, cells if kind % 10 == 0 and not imaginary else None
        at += size * (2 if imaginary else 1)


class _Version5:
    """A header of 128 bytes, then elements: each a type, a length, and data padded to 8 bytes."""

    def __init__(self, data: bytes, file: str) -> None:
        self.data, self.file, self.inflated = memoryview(data), file, 0
        self.order = {b"IM": "<", b"MI": ">"}[data[126:128]]

    def variables(self) -> list[tuple[str, Any]]:
        variables = []
        for kind, body in self._elements(self.data[128:]):
            if kind == COMPRESSED:
                [(kind, body)] = self._elements(self._inflate(body))
            if kind != MATRIX:
                raise ValueError("not a variable")
            variables.append(self._matrix(body, 1))
        return variables

    def _inflate(self, packed: memoryview) -> memoryview:
        stream, content = zlib.decompressobj(), bytearray()
        for at in range(0, len(packed), MEGABYTE // 100):  # a piece inflates 1000 times at most
            piece = stream.decompress(packed[at : at + MEGABYTE // 100])
            self.inflated += len(piece)
            check_inflation(len(self.data), self.inflated, self.file)
            content += piece
            if stream.eof:
                return memoryview(content)
        raise ValueError("cut short")

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # up to four bytes share the place of the length
                kind, size, start, at = kind & 0xFFFF, min(kind >> 16, 4), at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + size + (0 if kind == COMPRESSED else -size % 8)
            if start + size > len(data) or kind == 0:
                raise ValueError("cut short")
            yield kind, data[start : start + size]

    def _numbers(self, element: tuple[int, memoryview]) -> Array:
        return np.frombuffer(element[1], self.order + NUMBER_TYPES[element[0]])

    def _matrix(self, body: memoryview, depth: int) -> tuple[str, Any]:
        """A variable's name and value; None for a kind that no case needs."""
        check_nesting(depth, self.file)
        if not body:
            return "", EMPTY
        parts = self._elements(body)
        (flags,) = struct.unpack_from(f"{self.order}I", next(parts)[1])
        kind = flags & 0xFF
        if kind not in (CELL, STRUCT, CHAR, *NUMERIC):
            return "", None
        shape = np.frombuffer(next(parts)[1][:256], f"{self.order}u4").tolist()
        name = bytes(next(parts)[1]).decode("latin-1")
        if kind == CELL:
            items = [self._matrix(item, depth + 1)[1] for _, item in parts]
            return name, items[: shape[0]] if shape[0] > 1 else items
        if kind == CHAR:
            return name, self._text(next(parts), shape[0]) if math.prod(shape) else ""
        if kind == STRUCT:
            (width,) = struct.unpack(f"{self.order}I", next(parts)[1])
            names = bytes(next(parts)[1]).decode("latin-1")
            fields = [
                names[at : at + width].split("\0")[0] for at in range(0, len(names), width or 1)
            ]
            if math.prod(shape) != 1:
                return name, None
            values = [self._matrix(item, depth + 1)[1] for _, item in parts]
            return name, dict(zip(fields, values, strict=True))
        cells = self._numbers(next(parts))
        if flags & COMPLEX and self._numbers(next(parts)).any():
            return name, None
        return name, cells.reshape(shape, order="F")

    def _text(self, element: tuple[int, memoryview], rows: int) -> str | list[str]:
        """Text, or a list of the rows of a matrix of characters."""
        width = self._numbers(element).itemsize
        wide = f"utf-{8 * width}-{'le' if self.order == '<' else 'be'}"
        encoding = wide if width > 1 else "utf-8" if element[0] == UTF8 else "latin-1"
        text = bytes(element[1]).decode(encoding, "replace")
        return text if rows == 1 else [text[row::rows] for row in range(min(rows, len(text)))]
