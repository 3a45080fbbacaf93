"""The CASE argument, and the options that say how to read and complete it."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridstudies.network import Case


def add_case(parser: ArgumentParser) -> None:
    """Add CASE and its reading options to a command."""
    parser.add_argument("case", metavar="CASE", help="a path, or a bundled case's name")


def read_case(args: Namespace) -> "Case":
    """The case that the command line names."""
    from gridstudies.formats import read

    return read(args.case)
