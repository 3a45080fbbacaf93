"""Assess the reliability of generation and transmission.

The defaults are those of chapter 03: enumeration, max-flow, and the peak load all year.
"""

from argparse import SUPPRESS, ArgumentParser, Namespace
from functools import partial
from typing import Any

from gridstudies.cli.common import add_study_options, run_study
from gridstudies.errors import InputError


def level(text: str) -> int | None:
    """A contingency level: a number of components, or "all"."""
    return None if text == "all" else int(text)


# The keyword of `assess_reliability`, its type or its choices, and its help.
OPTIONS: dict[str, list[tuple[str, Any, str]]] = {
    "model": [
        ("method", ("enumeration", "monte_carlo"), "how states are chosen (enumeration)"),
        ("network", ("max_flow", "dc"), "how power may flow (max_flow)"),
        ("policy", ("local", "firm_last", "shared"), "whose load is cut (local)"),
        ("curtailable_fraction", float, "share of the load that is not firm (0.2)"),
        ("annual", bool, "follow the case's load curve"),
        ("load_levels", int, "steps of the load curve (20)"),
    ],
    "enumeration": [
        ("max_generators", level, "units out at once, or all (4)"),
        ("max_branches", level, "branches out at once, or all (2)"),
        ("max_order", level, "components out at once, or all (4)"),
        ("min_probability", float, "drop a state below this probability (1e-8)"),
        ("min_frequency", float, "if it is also below this frequency a year (1e-6)"),
        ("max_states", int, "refuse to enumerate more (2 million; fewer above 25 buses)"),
    ],
    "Monte Carlo": [
        ("tolerance", float, "stop at this relative standard error of EENS (0.02)"),
        ("max_samples", int, "stop here in any case (2 million; fewer above 25 buses)"),
        ("confidence", float, "of the intervals (0.95)"),
        ("seed", int, "of the random numbers (0)"),
    ],
}


def configure(parser: ArgumentParser) -> None:
    add_study_options(parser, parallel=True)
    parser.add_argument(
        "--generation-only", action="store_true", help="ignore the network: LOLP, LOLE and EENS"
    )
    for title, options in OPTIONS.items():
        group = parser.add_argument_group(f"{title} (defaults in brackets)")
        for name, kind, text in options:
            form: dict[str, Any] = {"type": kind, "metavar": "X" if kind is float else "N"}
            if kind is bool:
                form = {"action": "store_true"}
            elif isinstance(kind, tuple):
                form = {"choices": kind}
            group.add_argument(_flag(name), default=SUPPRESS, help=text, **form)


def execute(args: Namespace) -> int:
    from gridstudies.reliability import assess_reliability, generation_adequacy

    given = {
        name: getattr(args, name)
        for options in OPTIONS.values()
        for name, _, _ in options
        if name in args
    }
    if args.generation_only:
        _refuse([name for name in given if name != "annual"], "with --generation-only")
        run_study(args, generation_adequacy)
        return 0
    sampled = given.get("method") == "monte_carlo"
    unused = [name for name, _, _ in OPTIONS["enumeration" if sampled else "Monte Carlo"]]
    _refuse(
        [name for name in unused if name in given and name != "seed"],
        f"{'with' if sampled else 'without'} --method monte_carlo",
    )
    if "load_levels" in given and "annual" not in given:
        _refuse(["load_levels"], "without --annual")
    study = partial(assess_reliability, jobs=args.jobs, progress=True, **given)
    run_study(args, study, {"system": None, "buses": []})
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _refuse(names: list[str], when: str) -> None:
    if names:
        raise InputError(f"{', '.join(map(_flag, names))} would have no effect {when}")
