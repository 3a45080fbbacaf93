"""From states to indices: what each state costs in a year, and the sums of section 3.5."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridstudies.arrays import Bools, Floats, Ints
from gridstudies.reliability.grid import Grid
from gridstudies.reliability.loads import LoadLevels
from gridstudies.reliability.shedding import Shedding
from gridstudies.reliability.states import fingerprints
from gridstudies.reliability.system import HOURS_PER_YEAR, System

Sums = dict[str, Floats]  # for each index, a value for each bus and, last, one for the system
BASIC = ("plc", "frequency_per_yr", "elc_mw", "eens_mwh", "edlc_hours")
MAXIMA = ("max_curtailed_mw", "max_energy_mwh", "max_duration_hours")
WORST_STATES = 100
BATCH_CELLS = 500_000  # states times groups: it sets the memory that a batch takes


class Losses(NamedTuple):
    """What each state would cost if it lasted all year: a row for each state, and a column for
    each bus and, last, for the system."""

    hours: Floats
    energy_mwh: Floats
    peak_mw: Floats
    isolated: Bools


@dataclass(frozen=True)
class Outcome:
    """What a method found."""

    sums: Sums
    true_frequency: float
    saved_mwh: Floats  # for each group, the EENS that goes if one of its components never fails
    limits: dict[str, tuple[float, float]]  # low and high, for the system indices that have them
    worst: pd.DataFrame
    examined: int
    left_out: float = 0.0
    history: pd.DataFrame | None = None


@dataclass(frozen=True)
class Tally:
    """Evaluates states, for one way of shedding load and one load model."""

    shedding: Shedding
    levels: LoadLevels  # the highest first

    @property
    def system(self) -> System:
        return self.shedding.system

    @property
    def batch_size(self) -> int:
        """How many states to evaluate at a time."""
        return min(BATCH_CELLS // (len(self.system.size) + len(self.system.bus)) + 1, 10_000)

    @cached_property
    def intact(self) -> Losses:
        """The losses with nothing out."""
        return self.losses(self.system.intact)

    def losses(self, states: Ints) -> Losses:
        """The losses of these states. Those with the same circuits out share one grid."""
        system, shape = self.system, (len(states), len(self.system.bus) + 1)
        hours, energy, peak = np.zeros((3, *shape))
        isolated = np.zeros(shape, dtype=bool)
        supply, ring = system.supply_mw(states), self.shedding.policy.rings(states)
        circuits = states[:, system.links]
        keys = circuits @ fingerprints(circuits.shape[1])
        for rows in pd.Series(keys).groupby(keys).indices.values():
            grid = Grid(system, circuits[rows[0]])
            isolated[rows, :-1] = grid.cut_off
            for fraction, duration in zip(*self.levels, strict=True):
                load = fraction * system.load_mw
                shed = self.shedding.shed_mw(grid, load, supply[rows], ring[rows])
                shed = np.column_stack([shed, shed.sum(axis=1)])
                hours[rows] += duration * (shed > 0)
                energy[rows] += duration * shed
                peak[rows] = np.maximum(peak[rows], shed)
                rows = rows[shed[:, -1] > 0]  # what serves this load serves any lower one
                if not len(rows):
                    break
        return Losses(hours, energy, peak, isolated)

    def basic(self, states: Ints, losses: Losses) -> dict[str, Floats]:
        """The basic indices of each state, yet to be weighted by its probability P."""
        per_hour = self.system.departure_rate(states)[:, None] / HOURS_PER_YEAR  # F / (8760 P)
        return {
            "plc": losses.hours / self.levels.hours.sum(),  # eq. 3.15
            "frequency_per_yr": losses.hours * per_hour,  # eq. 3.16
            "elc_mw": losses.energy_mwh * per_hour,  # eq. 3.17
            "eens_mwh": losses.energy_mwh,  # eq. 3.18
            "edlc_hours": losses.hours,  # eq. 3.19
        }

    def sums(self, states: Ints, weight: Floats, losses: Losses) -> Sums:
        """The basic, maximum and isolation indices of states with these probabilities."""
        basic = self.basic(states, losses)
        # A state lasts P / F years on average, and the study looks at one year.
        duration = HOURS_PER_YEAR / np.maximum(self.system.departure_rate(states), 1)[:, None]
        maxima = {
            "max_curtailed_mw": losses.peak_mw,
            "max_energy_mwh": losses.peak_mw * duration,
            "max_duration_hours": (losses.peak_mw > 0) * duration,
        }
        return (
            {name: weight @ values for name, values in basic.items()}
            | {name: values.max(axis=0) for name, values in maxima.items()}
            | {f"isolation_{name}": weight @ (v * losses.isolated) for name, v in basic.items()}
        )

    def worst(self, states: Ints, losses: Losses) -> pd.DataFrame:
        """The states that add most to EENS, by their keys, with their exact probabilities."""
        system, failed = self.system, np.flatnonzero(losses.hours[:, -1])
        probability = system.probability(states[failed])
        eens = probability * losses.energy_mwh[failed, -1]
        top = np.argsort(-eens, kind="stable")[:WORST_STATES]
        states = states[failed[top]]
        columns = {
            "out": [system.describe(state) for state in states],
            "probability": probability[top],
            "frequency_per_yr": probability[top] * system.departure_rate(states),
            "curtailed_mw": losses.peak_mw[failed[top], -1],
            "eens_mwh": eens[top],
        }
        return pd.DataFrame(columns, index=states @ fingerprints(len(system.size)))


def add_up(parts: list[Sums]) -> Sums:
    """The sums of several batches together."""
    return {
        name: reduce(np.maximum if name in MAXIMA else np.add, (p[name] for p in parts))
        for name in parts[0]
    }


def worst_of(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """The worst states of several batches together, each once."""
    table = pd.concat([part for part in parts if len(part)] or parts[:1])
    return largest_first(table[~table.index.duplicated()], "eens_mwh").head(WORST_STATES)


def largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table sorted by a column. Values that differ only by rounding keep their order."""
    return table.iloc[np.argsort(-table[column].to_numpy(np.float32), kind="stable")]
