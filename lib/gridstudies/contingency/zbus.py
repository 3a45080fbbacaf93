"""The Zbus method: every outage from one factorisation, with the bus currents held."""

import numpy as np
from scipy import sparse

from gridstudies.arrays import Bools, Complexes, Ints
from gridstudies.errors import StudyError
from gridstudies.linalg import Columns, Inverse, invert_each
from gridstudies.network import Network


class ZbusOutages:
    """Post-outage voltages if the slack keeps its voltage and every other bus its current.

    With B the branch's 2 x 2 admittance matrix (charging and tap included) and U the two unit
    columns of its ends, the outage turns Ybus into Ybus - U B U'. The same voltages arise in the
    intact network from two compensating currents c, which supply just what the branch draws:

        c = B (V + Z U c)[ends]    so    c = (1 - B U' Z U)^-1 B V[ends],    V_after = V + Z U c
    """

    def __init__(self, network: Network, voltage_pu: Complexes) -> None:
        self.network, self.voltage_pu = network, voltage_pu
        # Slack and dead buses keep their voltage: in Ybus their rows and columns give way to a 1.
        free = network.live.copy()
        free[network.slack] = False
        self._column = np.where(free, np.arange(network.size), -1)
        keep = sparse.diags_array(1.0 * free)
        try:
            self._zbus = Inverse(keep @ network.ybus @ keep + sparse.diags_array(1.0 * ~free))
        except RuntimeError:
            raise StudyError("Ybus is singular, so there is no Zbus: use another method") from None

    def solve(self, branches: Ints) -> tuple[Complexes, Bools]:
        """A column of voltages for the loss of each branch (no bridges), and which are valid."""
        network = self.network
        ends = np.array([network.from_bus[branches], network.to_bus[branches]])
        z_u = Columns(self._zbus, self._column[ends])
        b = network.branch_admittances[:, branches].T.reshape(-1, 2, 2)
        drawn = b @ self.voltage_pu[ends].T[:, :, None]
        c = (invert_each(np.eye(2) - b @ z_u.own_rows) @ drawn)[:, :, 0].T
        after = z_u.times(c, np.arange(len(branches)))
        after += self.voltage_pu[:, None]
        return after, np.isfinite(c.sum(axis=0))
