"""Find the modes of electromechanical oscillation and their damping.

An unstable system is an answer too: the exit status is 0, and the JSON key `stable` is false.
"""

from argparse import ArgumentParser, Namespace

from gridstudies.cli.common import add_study_options, run_study


def configure(parser: ArgumentParser) -> None:
    add_study_options(parser)


def execute(args: Namespace) -> int:
    from gridstudies.oscillation import find_modes

    run_study(args, find_modes, {"stable": None, "modes": []})
    return 0
