"""Three-phase fault levels at every bus, or one fault in detail.

Options that are not given take the case's [faults] settings: by default, load-flow voltages and
no loads.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from gridstudies.cli.common import add_study_options, run_study
from gridstudies.errors import InputError

if TYPE_CHECKING:
    from gridstudies.network import Case
    from gridstudies.result import Result


def configure(parser: ArgumentParser) -> None:
    add_study_options(parser)
    parser.add_argument(
        "--bus", type=int, metavar="N", help="show the contributions and sags of a fault here"
    )
    parser.add_argument(
        "--prefault", choices=("flow", "flat"), help="the load flow's voltages, or 1 pu"
    )
    parser.add_argument(
        "--voltage-factor", type=float, metavar="C", help="multiply the prefault voltages by C"
    )
    parser.add_argument(
        "--loads",
        choices=("none", "nominal", "prefault"),
        help="leave loads out, or take them as admittances at 1 pu or at the prefault voltage",
    )
    parser.add_argument(
        "--per-unit", action="store_true", help="accept buses without base_kv; they get no kA"
    )


def execute(args: Namespace) -> int:
    from gridstudies.faults import fault_at, fault_levels, missing_data

    options = {name: getattr(args, name) for name in ("prefault", "loads", "voltage_factor")}

    def study(case: "Case") -> "Result":
        if problems := missing_data(case, per_unit=args.per_unit):
            raise InputError(problems)
        if args.bus is None:
            return fault_levels(case, **options)
        return fault_at(case, args.bus, **options)

    run_study(args, study, {"buses": []})
    return 0
