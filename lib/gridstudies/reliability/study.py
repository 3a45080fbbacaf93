"""The composite reliability study."""

from collections.abc import Iterator
from numbers import Integral

from gridstudies.errors import Problem, check_choice, listing, warn
from gridstudies.network import Case
from gridstudies.reliability.enumeration import enumerate_states
from gridstudies.reliability.loads import AT_PEAK, load_curve, stepped
from gridstudies.reliability.result import Reliability
from gridstudies.reliability.sampling import Sampling, sample_states
from gridstudies.reliability.shedding import Shedding
from gridstudies.reliability.states import Cutoffs
from gridstudies.reliability.system import System, missing_data, refuse
from gridstudies.reliability.tally import Tally

METHODS = ("enumeration", "monte_carlo")
MOST_STATES, MOST_BUS_STATES = 2_000_000, 50_000_000  # the default budget


def assess_reliability(
    case: Case,
    *,
    method: str = "enumeration",
    network: str = "max_flow",
    policy: str = "local",
    curtailable_fraction: float = 0.2,
    annual: bool = False,
    load_levels: int = 20,
    max_generators: int | None = 4,
    max_branches: int | None = 2,
    max_order: int | None = 4,
    min_probability: float = 1e-8,
    min_frequency: float = 1e-6,
    max_states: int | None = None,
    tolerance: float = 0.02,
    max_samples: int | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    jobs: int = 1,
    progress: bool = False,
) -> Reliability:
    """The adequacy of generation and transmission together. The defaults are the chapter's.

    `method` is `enumeration` or `monte_carlo`, and `network` is `max_flow` or `dc`. `policy` says
    whose load is cut: `local` (section 3.4), `firm_last` or `shared`. `curtailable_fraction` is
    the share of load that is not firm, at buses that do not give their own. The load stays at its
    peak, or with `annual` follows the case's `load_curve` in at most `load_levels` steps.

    Enumeration examines the states with at most `max_generators` units, `max_branches` branches
    and `max_order` components out (None: any number), and drops a merged state that is below both
    `min_probability` and `min_frequency` (per year). It raises a `StudyError` at once if there
    are more than `max_states`, or if they hold less than a tenth of the probability.

    Monte Carlo stops when the standard error of EENS is `tolerance` times its value, or at
    `max_samples`; a tolerance of 0 draws them all. Both budgets default to 2 million, and to 50
    million divided by the number of buses if that is less.
    """
    check_choice("method", method, METHODS)
    problems = [
        *_whole(0, max_generators=max_generators, max_branches=max_branches, max_order=max_order),
        *_whole(0, seed=seed),
        *_whole(1, load_levels=load_levels, max_states=max_states, max_samples=max_samples),
        *_nonnegative(min_probability=min_probability, min_frequency=min_frequency),
        *_nonnegative(tolerance=tolerance),
        *missing_data(case),
    ]
    if not 0 < confidence < 1:
        problems.append(Problem(f"confidence must be between 0 and 1, not {confidence}"))
    if annual and not len(case.index("load_curve")):
        problems.append(Problem("is not given, and annual indices need it", "load_curve"))
    refuse(problems)

    system = System.of(case, curtailable_fraction)
    levels = stepped(load_curve(case), load_levels) if annual else AT_PEAK
    tally = Tally(Shedding(system, policy, network), levels)
    budget = min(MOST_STATES, MOST_BUS_STATES // len(system.bus))
    if method == "enumeration":
        cutoffs = Cutoffs(max_generators, max_branches, max_order, min_probability, min_frequency)
        outcome = enumerate_states(tally, cutoffs, max_states or budget, jobs, progress)
    else:
        sampling = Sampling(seed, tolerance, max_samples or budget, confidence)
        outcome = sample_states(tally, sampling, jobs, progress)

    intact_mw = tally.intact.peak_mw[0]
    if intact_mw[-1]:
        where = listing(system.bus[intact_mw[:-1] > 0])
        warn(f"{intact_mw[-1]:.6g} MW is curtailed with nothing out, at bus {where}")
    return Reliability(case, method, annual, confidence, tally, outcome)


def _whole(least: int, **options: object) -> Iterator[Problem]:
    for name, value in options.items():
        unlimited = value is None and name.startswith("max_")
        if not unlimited and not (isinstance(value, Integral) and int(value) >= least):
            yield Problem(f"{name} must be a whole number, at least {least}, not {value}")


def _nonnegative(**options: float) -> Iterator[Problem]:
    for name, value in options.items():
        if not value >= 0:
            yield Problem(f"{name} must be 0 or more, not {value}")
