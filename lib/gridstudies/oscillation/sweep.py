"""Follow each electromechanical mode while one parameter changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from gridstudies.arrays import Ints
from gridstudies.errors import InputError, StudyError, listing, warn
from gridstudies.network import Case
from gridstudies.oscillation.spectrum import Spectrum, describe
from gridstudies.oscillation.system import System
from gridstudies.parallel import progress_bar
from gridstudies.result import Result

LEAST_LIKENESS = 0.5  # below it, a mode has changed too much in one step to be sure of it


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    """`modes` has a row for each mode and value; a mode keeps the number that it has at the first
    value. `stable` says for each value whether no eigenvalue of any kind grows."""

    modes: pd.DataFrame
    stable: pd.Series

    def summary(self) -> str:
        return (
            f"Modes followed: {len(self.modes) // len(self.stable)}. Stable at "
            f"{self.stable.sum()} of {len(self.stable)} values of {self.stable.index.name}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"modes": self.modes, "stable": self.stable.to_frame()}


def sweep_modes(
    case: Case,
    *,
    table: str,
    column: str,
    values: Iterable[Any],
    rows: Any = None,
    progress: bool = False,
) -> Sweep:
    """Give a column each value in turn, in some `rows` of its table or in all, as `Case.edit` does.

    Modes are recognised by their eigenvectors, so two that cross in frequency are not swapped.
    """
    values = list(values)
    if not values:
        raise InputError("a sweep needs at least one value")
    found, stable, before = [], [], None
    with progress_bar(column, len(values), progress) as bar:
        for value in values:
            try:
                now = Spectrum(System(case.edit(table, rows, **{column: value})))
            except StudyError as error:
                raise type(error)(f"with {column} = {value}, {error}") from error
            if before is None:
                followed: Ints = np.flatnonzero(now.electromechanical)
            else:
                followed = _recognise(before, followed, now, f"{column} = {value}")
            found.append(now.values[followed])
            stable.append(bool((now.values.real <= 0).all()))
            before = now
            bar.update()
    steps = pd.Index(values, name=column)
    index = pd.MultiIndex.from_product([range(1, len(followed) + 1), steps], names=["mode", column])
    modes = pd.DataFrame(describe(np.transpose(found).ravel()), index)
    return Sweep(modes, pd.Series(stable, steps, name="stable"))


def _recognise(before: Spectrum, followed: Ints, now: Spectrum, step: str) -> Ints:
    """Where the followed modes are now. Left and right eigenvectors of different modes are
    orthogonal, so |(w v') (w' v)| is near 1 for the same mode and near 0 for another."""
    if len(followed) > len(now.values):
        raise InputError(f"with {step} too few machines are left to follow the modes")
    new = now.states.get_indexer(before.states)
    old, new = np.flatnonzero(new >= 0), new[new >= 0]
    forward = before.left[np.ix_(old, followed)].T @ now.right[new]
    backward = before.right[np.ix_(old, followed)].T @ now.left[new]
    likeness = abs(forward * backward)
    modes, matches = linear_sum_assignment(likeness, maximize=True)
    moved = abs(now.values[matches] - before.values[followed]) > 1e-6  # twins mix, harmlessly
    if len(unsure := modes[moved & (likeness[modes, matches] < LEAST_LIKENESS)]):
        warn(f"mode {listing(unsure + 1)} is hard to recognise at {step}: take smaller steps")
    return matches
