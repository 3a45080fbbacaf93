"""Machines, controllers and network as one system dx/dt = f(x), at rest on the load flow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from gridstudies.arrays import Array, Floats, Ints
from gridstudies.errors import InputError, StudyError, warn
from gridstudies.loadflow import load_flow
from gridstudies.network import Case
from gridstudies.oscillation.controllers import CONTROLLERS
from gridstudies.oscillation.coupling import Coupling, reduce_network
from gridstudies.oscillation.data import ASSUMED_HZ, Fleet
from gridstudies.oscillation.diagram import Board, Diagram, given
from gridstudies.oscillation.machines import Machines

EQUILIBRIUM_TOLERANCE = 1e-4  # per second: the load flow's mismatch, over a short time constant
MOST_DROP_PU = 1.0  # X'd times the current; a real machine at full load has 0.15 to 0.5
STEP = 1e-30  # f(x + jh) = f(x) + jh f'(x): a derivative with no cancellation error


@dataclass(frozen=True)
class Conditions:
    """What acts on the machines from outside, for a stretch of time."""

    coupling: Coupling
    limited: bool = False
    stabilizers: bool = True
    vref_step: Floats | float = 0.0
    torque_step: Floats | float = 0.0


@dataclass(frozen=True)
class Linear:
    """dx/dt = A x + B u, with a column of B for each machine's set point and shaft torque."""

    a: Floats
    b_vref: Floats
    b_torque: Floats


class System:
    """The nonlinear model of a case. Arrays run over its machines, in the order of generators."""

    def __init__(self, case: Case) -> None:
        self.case, self.fleet = case, Fleet(case)
        if problems := self.fleet.problems():
            raise InputError(problems)
        for caution in self.fleet.cautions():
            warn(caution)
        self.flow = load_flow(case)
        network = self.flow.network
        self.units = np.flatnonzero(self.fleet.swings)
        self.size = len(self.units)
        self.generators = pd.Index(self.units + 1, name="generator")
        self.at = network.generator_bus[self.units]
        self.bus = network.bus[self.at]
        self.rating_pu = network.mbase_mva[self.units] / case.base_mva

        rows = case.positions("machines", self.generators)
        hz = float(given(case.settings["frequency_hz"], ASSUMED_HZ))
        self.machines = Machines(np.arange(self.size), self.fleet.parameters("machines", rows), hz)
        self.inertia_s = 2 * self.machines.p.h_s * self.rating_pu  # 2H on the system base
        self.controllers = [
            kind(
                np.searchsorted(self.units, self.fleet.owners(kind.table)[acting]),
                self.fleet.parameters(kind.table, acting),
            )
            for kind in CONTROLLERS
            if (acting := self.fleet.rows(kind.table, kind.model)).any()
        ]
        self._settle()
        self._check_bases()
        self._check_equilibrium()

    def position(self, generator: int) -> int:
        """Where a generator, given by its row number, stands among the machines."""
        if generator not in self.generators:
            known = self.fleet.named(self.units)
            raise InputError(
                f"generator {generator} is not a machine in service; these are: {known}"
            )
        return self.generators.get_loc(generator)

    def _settle(self) -> None:
        """Work back from the terminals to every state, and number the states by machine."""
        board = Board(self.size, settling=True)
        v = self.flow.voltage_pu[self.at]
        i = (self.flow.generation_pu[self.units] / self.rating_pu / v).conj()
        board.values.update(v_re=v.real, v_im=v.imag, i_re=i.real, i_im=i.imag)
        devices = [self.machines, *self.controllers]
        for device in devices:
            device.start(Diagram(board, device))
        self._run(board)
        self.rest = board.values

        present: dict[str, Array] = {}
        for device in devices:
            for name, rows in device.states.items():
                present.setdefault(name, np.zeros(self.size, dtype=bool))[device.rows] |= rows
            for name, (below, above) in device.beyond.items():
                if len(out := self.units[device.rows[np.isfinite(below) | np.isfinite(above)]]):
                    warn(
                        f"the load flow needs `{name}` beyond its limit in the {device.table[:-1]} "
                        f"of {self.fleet.named(out)}: the limit is widened to admit it"
                    )
        self.names = [name for name, rows in present.items() if rows.any()]
        # State k is the one called names[kind[k]] of machine owner[k].
        self.owner, self.kind = np.nonzero(np.array([present[name] for name in self.names]).T)
        self.states = pd.MultiIndex.from_arrays(
            [self.generators[self.owner], np.array(self.names, dtype=object)[self.kind]],
            names=["generator", "state"],
        )
        self.where = {name: np.flatnonzero(self.kind == k) for k, name in enumerate(self.names)}
        self.x0 = self._gather(self.rest)

    def _check_bases(self) -> None:
        """Typical per-unit values on a placeholder `mbase_mva` make a machine that cannot exist."""
        drop_pu = self.machines.p.xd_tr_pu * np.hypot(self.rest["i_re"], self.rest["i_im"])
        if len(overdriven := self.units[drop_pu > MOST_DROP_PU]):
            warn(
                f"the output of {self.fleet.named(overdriven)} drops over {MOST_DROP_PU:g} pu "
                "across xd_tr_pu, which no real machine does: is mbase_mva its true rating?"
            )

    def _check_equilibrium(self) -> None:
        drift = np.abs(self.rates(self.x0))
        self.residual = float(drift.max())
        if not self.residual < EQUILIBRIUM_TOLERANCE:
            worst = int(np.argmax(drift))
            raise StudyError(
                f"the load flow is not an equilibrium of the model: `{self.states[worst][1]}` of "
                f"{self.fleet.named([self.units[self.owner[worst]]])} moves at {drift[worst]:.3g}/s"
            )

    def _gather(self, values: dict[str, Array]) -> Array:
        return np.array([values[name] for name in self.names])[self.kind, self.owner]

    def _run(self, board: Board, stabilizers: bool = True) -> None:
        """Every device's equations, in the order in which the signals flow."""
        machine = Diagram(board, self.machines)
        self.machines.stator(machine)
        self._control(board, "governors")
        self.machines.swing(machine)
        self._control(board, "stabilizers")
        if not stabilizers:
            machine["vs"] = machine["vs_lead"] = 0.0
        self._control(board, "exciters")
        self.machines.run(machine)

    def _control(self, board: Board, table: str) -> None:
        for device in (device for device in self.controllers if device.table == table):
            device.run(Diagram(board, device))

    def _board(self, dtype: type = float, *, limited: bool = False) -> Board:
        board = Board(self.size, dtype, limited=limited)
        board.values.update({name: value.astype(dtype) for name, value in self.rest.items()})
        return board

    @cached_property
    def coupling(self) -> Coupling:
        """The healthy network."""
        return self.reduce()

    def reduce(self, fault: Ints | None = None) -> Coupling:
        """The network, with short circuits at the bus positions `fault`."""
        return reduce_network(self.fleet, self.flow, self.machines.impedance_pu, fault)

    def evaluate(self, x: Floats, conditions: Conditions) -> Board:
        """All signals and rates at the state x."""
        board, coupling = self._board(limited=conditions.limited), conditions.coupling
        board.values["vref_step"] += conditions.vref_step
        board.values["torque_step"] += conditions.torque_step
        for name, states in self.where.items():
            board.values[name][self.owner[states]] = x[states]
        machines, d = self.machines, Diagram(board, self.machines)
        q_axis = np.exp(1j * d["delta"])
        flux = machines.d_axis.flux(d) + 1j * machines.q_axis.flux(d)
        i = coupling.y_pu @ (flux * q_axis) + coupling.fixed_pu
        # Where X''q is not X''d, E has a further part (X''q - X''d) Iq on the d axis.
        if len(k := np.flatnonzero(machines.saliency_pu)):
            per_iq = coupling.y_pu[:, k] * (-1j * q_axis * machines.saliency_pu)[k]
            loop = np.eye(len(k)) - (per_iq[k] / q_axis[k, None]).real
            i = i + per_iq @ np.linalg.solve(loop, (i / q_axis).real[k])
        d["i_re"], d["i_im"] = i.real, i.imag
        self._run(board, conditions.stabilizers)
        return board

    def rates(self, x: Floats, conditions: Conditions | None = None) -> Floats:
        """dx/dt; by default on the healthy network, and without limits."""
        return self._gather(self.evaluate(x, conditions or Conditions(self.coupling)).rates)

    def linearise(self) -> Linear:
        """Differentiate each machine's own equations, then close the loop through the network.

        dx/dt = Fx x + Fi i,  e = Ex x + Ei i,  i = Y e  =>  A = Fx + Fi (1 - Y Ei)^-1 Y Ex
        """
        n, m, each = len(self.x0), self.size, np.arange(self.size)
        # One sparse matrix holds all the derivatives: (rates, e) by (states, i, steps).
        index = np.full((len(self.names), m), -1)
        index[self.kind, self.owner] = np.arange(n)
        index = np.vstack([index, n + m * np.arange(4)[:, None] + each])
        owner = np.r_[self.owner, each, each]
        entries = []
        for k, name in enumerate([*self.names, "i_re", "i_im", "vref_step", "torque_step"]):
            board = self._board(complex)
            board.values[name] += 1j * STEP  # on all machines at once: they do not touch
            self._run(board)
            out = np.r_[self._gather(board.rates), board.values["e_re"], board.values["e_im"]]
            rows = np.flatnonzero(index[k, owner] >= 0)
            entries.append((out.imag[rows] / STEP, rows, index[k, owner[rows]]))
        slopes, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        local = sparse.csr_array((slopes, (rows, columns)), shape=(n + 2 * m, n + 4 * m))
        f, e, x, i = local[:n], local[n:], slice(n), slice(n, n + 2 * m)

        y = self.coupling.y_pu
        y = np.block([[y.real, -y.imag], [y.imag, y.real]])
        current = np.linalg.solve(np.eye(2 * m) - y @ e[:, i], y) @ e[:, x]
        b = f[:, n + 2 * m :].toarray()
        return Linear(f[:, x] + f[:, i] @ current, b[:, :m], b[:, m:])

    @cached_property
    def reference(self) -> Ints:
        """For each machine, the one that its angle is measured from: the heaviest of its island,
        or -1 where the island has an infinite bus."""
        network = self.flow.network
        island = network.island[self.at]
        held = network.island[network.generator_bus[self.fleet.model == "infinite"]]
        heaviest = {island[k]: k for k in np.argsort(self.inertia_s, kind="stable")}
        return np.array([-1 if label in held else heaviest[label] for label in island])
