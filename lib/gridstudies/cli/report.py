"""Run every study that a case supports, and save chapter 08 for it as one HTML file.

The file needs no network. A study that lacks data or has no answer says so in the report.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gridstudies.cli.source import add_case, echo, protect_inputs, read_options, read_supplied
from gridstudies.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "--out", type=Path, default=Path("report.html"), metavar="FILE", help="default report.html"
    )
    parser.add_argument("--force", action="store_true", help="replace an output that exists")
    parser.add_argument(
        "--effort",
        type=float,
        default=1.0,
        metavar="X",
        help="multiply the sizes and samples that the slower studies are allowed (default 1)",
    )


def execute(args: Namespace) -> int:
    from gridstudies.files import write_atomically
    from gridstudies.formats import locate
    from gridstudies.formats.targets import refuse_existing
    from gridstudies.survey.studies import check_effort

    if args.out.suffix.lower() not in (".html", ".htm") or args.out.is_dir():
        raise InputError(f"cannot write {args.out}: name a file that ends in .html")
    check_effort(args.effort)
    protect_inputs(args, args.out)
    refuse_existing(args.out, overwrite=args.force)
    case, supplied = read_supplied(args)  # bad input is refused here, before a kernel starts

    from gridstudies.workbook.report import report_html

    def whole(path: str | Path) -> str:  # the notebook runs in another folder
        return str(Path(path).expanduser().absolute())

    source = locate(args.case)
    parameters = {name: value for name, value in read_options(args).items() if value}
    parameters |= {"case": whole(source), "data": [*map(whole, args.data)], "effort": args.effort}
    if args.dyr:
        parameters["dyr"] = whole(args.dyr)
    page = report_html(case.name or source.absolute().name, parameters)
    refuse_existing(args.out, overwrite=args.force)
    write_atomically(args.out, page)
    print(f"{echo(supplied)}Written to {args.out}")
    return 0
