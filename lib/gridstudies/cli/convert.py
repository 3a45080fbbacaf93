"""Write a case in another format.

TARGET is a folder (CSV tables), an .xlsx workbook or a MATPOWER .m file. Side tables, defaults
and dynamic models that are given become part of the case that is written.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gridstudies.cli.source import add_case, echo, protect_inputs, read_supplied


def configure(parser: ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument("target", type=Path, metavar="TARGET", help="a folder, .xlsx or .m")
    parser.add_argument("--force", action="store_true", help="replace an output that exists")


def execute(args: Namespace) -> int:
    from gridstudies.formats import write

    protect_inputs(args, args.target)
    case, supplied = read_supplied(args)
    write(case, args.target, overwrite=args.force)
    print(f"{echo(supplied)}{case!r}\nWritten to {args.target}")
    return 0
