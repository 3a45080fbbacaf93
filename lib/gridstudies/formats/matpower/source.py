"""The text of a MATLAB file, without its comments and cut into statements."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

from gridstudies.errors import InputError, Problem
from gridstudies.formats.limits import check_nesting

# A quote straight after a value is a transpose; anywhere else it opens a string.
STRING = r"""'(?<![\w)\]}.']')[^'\n]*(?:''[^'\n]*)*'|"[^"\n]*(?:""[^"\n]*)*\""""
JOIN = "\r"  # stands for "..." and its line break: a space to the grammar, a line to the count

_NOISE = re.compile(rf"{STRING}|%[^\n]*|#[^\n]*|\.\.\.[^\n]*\n?")
_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_NEXT_INSIDE = re.compile(r"""['"\[\](){}]""")
_NEXT_OUTSIDE = re.compile(r"""['"\[\](){};,\n]|=(?<![=~<>!]=)(?!=)|\Z""")
_STRING = re.compile(STRING)
_VISIBLE = re.compile(r"[^\s;,]")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Statement(NamedTuple):
    """Where a statement is in the text, and how many = it has outside brackets and strings."""

    start: int
    end: int
    assignments: int


class Source:
    """`text` has the lines of the file, so that a position in it tells the line."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.text = _NOISE.sub(_without_comment, _without_block_comments(text))
        self._breaks = array("q", (m.start() for m in re.finditer(f"[\n{JOIN}]", self.text)))

    def line(self, at: int) -> int:
        """The line, from 1, of a position."""
        return bisect_left(self._breaks, at) + 1

    def error(self, at: int, cause: str) -> InputError:
        """An error on the line of a position."""
        return InputError(Problem(cause, self.file, (self.line(at),)))

    def statements(self) -> Iterator[Statement]:
        """Each ends at the first semicolon, comma or line break outside brackets and strings."""
        end = 0
        while first := _VISIBLE.search(self.text, end):
            statement = self._statement(first.start())
            yield statement
            end = statement.end

    def _statement(self, start: int) -> Statement:
        text, at, assignments = self.text, start, 0
        opened: list[int] = []
        while found := (_NEXT_INSIDE if opened else _NEXT_OUTSIDE).search(text, at):
            sign, here, at = found[0], found.start(), found.end()
            if sign in ";,\n":
                return Statement(start, here, assignments)
            if sign == "=":
                assignments += 1
            elif sign in _CLOSING:
                opened.append(here)
                check_nesting(len(opened), self.file, (self.line(here),))
            elif sign in "'\"":
                at = string.end() if (string := _STRING.match(text, here)) else at
            elif not opened or _CLOSING[text[opened.pop()]] != sign:
                raise self.error(here, f"this {sign} matches no opening bracket")
        cause = f"this {text[opened[0]]} is never closed: is the file cut short?"
        raise self.error(opened[0], cause)


def _without_comment(found: re.Match[str]) -> str:
    return {"%": "", "#": "", ".": JOIN}.get(found[0][0], found[0])


def _without_block_comments(text: str) -> str:
    """Blank the lines between %{ and %}, which may be nested."""
    if "%{" not in text and "#{" not in text:
        return text
    parts, depth, at = [], 0, 0
    for mark in _BLOCK_COMMENT.finditer(text):
        parts.append("\n" * text.count("\n", at, mark.end()) if depth else text[at : mark.end()])
        depth, at = max(0, depth + (1 if mark[1] == "{" else -1)), mark.end()
    return "".join(parts) + ("" if depth else text[at:])
