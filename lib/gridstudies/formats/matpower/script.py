"""The statements of a case file, carried out in order. Nothing is executed as code.

What cannot be evaluated does not stop the reading: its variable holds the error instead of a
value, and the error is raised if the case needs that variable. So costs never block a file.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gridstudies.errors import InputError
from gridstudies.formats.limits import check_nesting
from gridstudies.formats.matpower import operations as op
from gridstudies.formats.matpower.expressions import NAME, Expressions
from gridstudies.formats.matpower.operations import Unsupported, Value
from gridstudies.formats.matpower.source import Source, Statement


def _numbered(names: str, numbers: Sequence[int]) -> dict[str, int]:
    return dict(zip(names.split(), numbers, strict=True))


# MATPOWER's names for the columns, in the order in which its functions return them.
COLUMN_NAMES = {
    "idx_bus": _numbered(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_gen": _numbered(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_brch": _numbered(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
        "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
}
HARMLESS = {"disp", "display", "fprintf", "printf", "warning", "format", "clc", "close", "tic"}
HARMLESS |= {"toc", "break", "continue", "save", "savecase"}
DIVIDING = {"elseif", "else", "case", "otherwise", "catch"}
OPENING = {"if", "for", "parfor", "while", "switch", "try"}
CLOSING = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_HEADER = re.compile(r"\s*(?:\[([^\]]*)\]|(\w+))\s*=")
_OUTPUTS = re.compile(r"\[([^\]]*)\]\s*=(?!=)\s*(\w*)")
_RUNS_TEXT = re.compile(r"\b(?:eval|evalc|evalin|assignin)\s*\(")
_RETURN = re.compile(r"\breturn\b")
ADVICE = "Correct it, or run the file in MATLAB or Octave and write it out with savecase"

# The states of a block: running; waiting for a true condition; finished; or not to be known.
RUNNING, WAITING, FINISHED, UNKNOWN = range(4)


def run(text: str, file: str) -> tuple[dict[str, Any], dict[str, Sequence[int]]]:
    """The fields of the case (each a value or an `InputError`), and the lines of their rows."""
    script = _Script(Source(text, file))
    with np.errstate(all="ignore", invalid="raise"):
        script.run()
    root = script.output or "mpc"
    if isinstance(failure := script.values.get(root), InputError):
        raise failure
    in_struct = script.output is not None and root in script.members
    prefix = f"{root}." if in_struct else ""  # version 1 returns the tables one by one
    names = {name.removeprefix(prefix): name for name in script.values if name.startswith(prefix)}
    fields = {field: script.values[name] for field, name in names.items()}
    return fields, {field: script.lines[n] for field, n in names.items() if n in script.lines}


class _Script:
    def __init__(self, source: Source) -> None:
        self.source, self.reader = source, Expressions(source, self._lookup)
        self.output: str | None = ""  # the struct that the function returns; None for several
        self.values: dict[str, Value | InputError] = {}  # by dotted name
        self.members: dict[str, set[str]] = {}  # the dotted names within each struct
        self.lines: dict[str, Sequence[int]] = {}
        self.blocks: list[tuple[int, int]] = []  # the state of each open block, and its place

    def run(self) -> None:
        reader = self.reader
        for count, statement in enumerate(self.source.statements()):
            reader.start(statement.start, statement.end)
            word, state = reader.match(NAME), self._state()
            if word == "function" and count == 0:
                header = _HEADER.match(reader.text, reader.at, reader.end)
                outputs = re.findall(r"\w+", header[1] or header[2] or "") if header else []
                self.output = None if len(outputs) > 1 else "".join(outputs)
            elif word == "function" or (word in CLOSING and not self.blocks):
                break
            elif word == "return" and state == RUNNING:
                return
            elif word in CLOSING:
                self.blocks.pop()
            elif word in OPENING or (word in DIVIDING and self.blocks):
                self._branch(word, statement)
            elif state in (RUNNING, UNKNOWN):
                self._statement(word, statement)
        if self.blocks:
            raise self.source.error(self.blocks[-1][1], "this block has no end")

    def _state(self) -> int:
        return self.blocks[-1][0] if self.blocks else RUNNING

    def _branch(self, word: str, statement: Statement) -> None:
        """Follow `if` where its condition can be evaluated. Loops are never run."""
        reader, start, loop = self.reader, statement.start, word.endswith("for")
        if (  # as in `if x y = 1; end`
            statement.assignments > loop
            or _RETURN.search(reader.text, start, reader.end)
            or (word in ("else", "try", "otherwise") and reader.peek())
        ):
            raise self.source.error(start, f"put what follows {word} on a line of its own")
        if loop and self._state() in (RUNNING, UNKNOWN) and reader.peek():
            self._store(reader.match(NAME), self._refusal(start, "loops are not run"))
        if word in OPENING:
            entry = WAITING if word == "if" else UNKNOWN
            state = {RUNNING: entry, UNKNOWN: UNKNOWN}.get(self._state(), FINISHED)
            check_nesting(len(self.blocks) + 1, self.source.file, (self.source.line(start),))
        else:
            state = self.blocks.pop()[0]
            state = FINISHED if state == RUNNING else state
        if state == WAITING:
            try:
                with self._located():
                    holds = np.ones(1) if word == "else" else op.matrix(reader.rest())
                    reader.budget.spend(holds.size)
                state = RUNNING if holds.size and holds.all() else WAITING
            except InputError:
                state = UNKNOWN
        self.blocks.append((state, start))

    def _statement(self, word: str, statement: Statement) -> None:
        reader, start = self.reader, statement.start
        harmless = word in HARMLESS or (word == "clear" and not self.values)
        shown = (word in self.values or word in self.members) and not reader.peek()
        if (harmless or shown) and not statement.assignments:
            return
        if word == "define_constants":
            for names in COLUMN_NAMES.values():
                self.values |= {name: np.array([[float(n)]]) for name, n in names.items()}
        elif outputs := _OUTPUTS.match(reader.text, start, reader.end):
            numbers = iter(COLUMN_NAMES.get(outputs[2], {}).values())
            failure = self._refusal(start, f"{outputs[2][:40]!r} is not evaluated")
            for target in re.findall(rf"{NAME.pattern}|~", outputs[1], re.ASCII):
                number = next(numbers, None)
                self._store(target, failure if number is None else np.array([[float(number)]]))
        elif word and statement.assignments:
            try:
                with self._located():
                    self._assignment(word)
            except InputError as error:
                if _RUNS_TEXT.search(reader.text, start, reader.end):
                    raise  # that could change any variable
                self._store(word, InputError(error.problems))
        else:
            words = " ".join(reader.text[start : min(start + 40, reader.end)].split())
            raise self._refusal(start, f"{words!r} may change the case")

    def _assignment(self, name: str) -> None:
        reader = self.reader
        if self._state() == UNKNOWN:
            line = self.source.line(self.blocks[-1][1])
            raise Unsupported(f"it depends on the loop or condition of line {line}")
        if reader.peek() == "(":
            if (table := self._lookup(name)) is None:
                raise Unsupported(f"{name[:40]!r} is not defined in this file")
            subscripts = reader.subscripts(table)
            reader.expect("=")
            op.assign(op.matrix(table), subscripts, reader.rest(), reader.budget)
            return
        reader.expect("=")
        value = reader.rest()
        if value is reader.literal[0]:
            self._store(name, value)
            self.lines[name] = reader.literal[1]
        else:
            if isinstance(value, np.ndarray):
                reader.budget.spend(value.size)
                value = value.copy()
            self._store(name, value)

    def _store(self, name: str, value: Value | InputError) -> None:
        root = name.partition(".")[0]
        if root != name:
            self.members.setdefault(root, set()).add(name)
        else:
            for member in self.members.pop(root, ()):
                del self.values[member]
        self.values[name] = value
        self.lines.pop(name, None)

    def _lookup(self, name: str) -> Value | None:
        value = self.values.get(name, self.values.get(name.partition(".")[0]))
        if isinstance(value, InputError):
            raise InputError(value.problems)
        return value if name in self.values else None

    def _refusal(self, at: int, cause: str) -> InputError:
        return self.source.error(at, f"cannot evaluate this line: {cause}. {ADVICE}")

    @contextmanager
    def _located(self) -> Iterator[None]:
        """Turn what cannot be evaluated into an error at the reader's present line."""
        try:
            yield
        except Unsupported as error:
            raise self._refusal(self.reader.at, str(error)) from None
        except FloatingPointError:
            raise self._refusal(self.reader.at, "its result is not a real number") from None
