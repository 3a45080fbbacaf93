"""The arithmetic of MATLAB that case files use. A number is a matrix of 1 by 1."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridstudies.arrays import Array, Ints

Value = Array | str | list[Any]  # a matrix, text, or the items of a cell array

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
CONSTANTS |= {"eps": 2.0**-52, "true": True, "false": False}
FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
    **{"isinf": np.isinf, "isnan": np.isnan},
    "find": lambda x: (np.flatnonzero(x.T) + 1.0).reshape((1, -1) if len(x) == 1 else (-1, 1)),
}
BUILDERS = ("struct", "char", "size", "zeros", "ones")  # see `call`
OPERATORS: dict[str, tuple[int, Any]] = {  # how tightly each binds, and what it does
    **{"||": (1, np.logical_or), "&&": (2, np.logical_and)},
    **{"|": (3, np.logical_or), "&": (4, np.logical_and)},
    **{"==": (5, np.equal), "~=": (5, np.not_equal), "<": (5, np.less), ">": (5, np.greater)},
    **{"<=": (5, np.less_equal), ">=": (5, np.greater_equal), ":": (6, None)},
    **{"+": (7, np.add), "-": (7, np.subtract)},
    **{"*": (8, np.multiply), ".*": (8, np.multiply), "/": (8, np.divide), "./": (8, np.divide)},
    **{"^": (10, np.power), ".^": (10, np.power)},
}
UNARY = 9  # -2^2 is -4


class Unsupported(Exception):
    """Something that is wrong in MATLAB too, or that we do not evaluate."""


class Budget:
    """How many numbers a file may still compute. It keeps time and memory in proportion."""

    def __init__(self, characters: int) -> None:
        self.left = 2_000_000 + 4 * characters

    def spend(self, numbers: float) -> None:
        if not numbers <= self.left:
            raise Unsupported("it computes far more numbers than the file holds")
        self.left -= int(numbers)


def matrix(value: Value) -> Array:
    """A value that has to be numeric."""
    if not isinstance(value, np.ndarray):
        raise Unsupported("text stands where a number is needed")
    return value


def size(value: Value) -> int:
    """How many numbers, characters or items a value has."""
    return value.size if isinstance(value, np.ndarray) else len(value)


def scalar(value: Value) -> float:
    """A value that has to be one number."""
    if matrix(value).size != 1:
        raise Unsupported("a matrix stands where one number is needed")
    return float(matrix(value).item())


def combine(sign: str, left: Value, right: Value, budget: Budget) -> Array:
    """`left sign right`, element by element. Matrix products and divisions are refused."""
    a, b = matrix(left), matrix(right)
    one_a, one_b = a.size == 1, b.size == 1
    if not {"*": one_a or one_b, "/": one_b, "^": one_a and one_b}.get(sign, True):
        raise Unsupported(f"{sign} is matrix algebra here; for each element, write .{sign}")
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise Unsupported(f"the two sides of {sign} differ in size")
    budget.spend(max(a.size, b.size, np.broadcast(a, b).size))
    return OPERATORS[sign][1](a.astype(float), b.astype(float))


def span(first: float, step: float, last: float, budget: Budget) -> Array:
    """`first:step:last`."""
    count = max((last - first) / step + 1 + 1e-10, 0) if step else 0
    budget.spend(count)
    return first + step * np.arange(int(count), dtype=float)[None, :]


def call(name: str, arguments: Sequence[Value | None], budget: Budget) -> Value:
    """One of the few functions that we know. None is a lone colon."""
    values = [argument for argument in arguments if argument is not None]
    match name, values if len(values) == len(arguments) else None:
        case "struct", []:
            return np.empty((0, 0))
        case "char", [code] if scalar(code) % 1 == 0 and 0 <= scalar(code) <= 0x10FFFF:
            return chr(int(scalar(code))).encode(errors="replace").decode()
        case "size", [value, axis] if scalar(axis) in (1, 2):
            return np.array([[float(matrix(value).shape[int(scalar(axis)) - 1])]])
        case "zeros" | "ones", [rows, columns]:
            height, width = max(scalar(rows), 0), max(scalar(columns), 0)
            budget.spend((height + 1) * (width + 1))
            return np.full((int(height), int(width)), float(name == "ones"))
        case _, [value] if name in FUNCTIONS:
            budget.spend(matrix(value).size)
            return FUNCTIONS[name](matrix(value).astype(float))
    raise Unsupported(f"{name} is not evaluated with these arguments")


def places(table: Array, subscripts: Sequence[Value | None], budget: Budget) -> tuple[Ints, ...]:
    """The NumPy index for `table(rows, columns)`, or for `vector(items)`."""
    if len(subscripts) == 1 and 1 in table.shape:
        subscripts = [None, *subscripts] if table.shape[1] > 1 else [*subscripts, None]
    if len(subscripts) != 2:
        raise Unsupported("a matrix needs two subscripts")
    chosen = []
    for subscript, length in zip(subscripts, table.shape, strict=True):
        budget.spend(length if subscript is None else matrix(subscript).size)
        given = np.ones(length, bool) if subscript is None else matrix(subscript).ravel("F")
        numbers = np.flatnonzero(given) + 1 if given.dtype == bool else given
        if not ((numbers >= 1) & (numbers <= length) & (numbers == np.floor(numbers))).all():
            raise Unsupported("a subscript is outside the {} by {} matrix".format(*table.shape))
        chosen.append(numbers.astype(int) - 1)
    budget.spend(len(chosen[0]) * len(chosen[1]))
    return np.ix_(*chosen)


def assign(table: Array, subscripts: Sequence[Value | None], value: Value, budget: Budget) -> None:
    """`table(subscripts) = value`, in place."""
    at, new = places(table, subscripts, budget), matrix(value)
    shape = (at[0].size, at[1].size)
    if new.size != 1 and [n for n in new.shape if n != 1] != [n for n in shape if n != 1]:
        raise Unsupported("the two sides of = differ in size (rows cannot be added or deleted)")
    if table.dtype == bool:
        raise Unsupported("it changes a logical matrix")
    table[at] = new.item() if new.size == 1 else new.reshape(shape)


def beside(items: Sequence[Value], budget: Budget) -> Array | str:
    """`[a b c]`: matrices side by side, or joined text."""
    budget.spend(sum(map(size, items)))
    if items and all(isinstance(item, str) for item in items):
        return "".join(map(str, items))
    blocks = [block for block in map(matrix, items) if block.size]
    if len({len(block) for block in blocks}) > 1:
        raise Unsupported("matrices side by side differ in height")
    return np.hstack(blocks) if blocks else np.empty((0, 0))
