"""The diagonal of a sparse matrix's inverse, by selected inversion (Takahashi's equations).

Write the matrix as L D U, with ones on the diagonals of L and U, and let S be the rows below j
in which column j of L has entries. The inverse Z then satisfies

    Z[S, j] = -Z[S, S] L[S, j]
    Z[j, S] = -U[j, S] Z[S, S]
    Z[j, j] = 1 / D[j] - U[j, S] Z[S, j]

Elimination joins all of S to each other, so Z[S, S] lies inside the pattern of the factors. Going
from the last column to the first, nothing outside that pattern is ever needed.
"""

from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from gridstudies.arrays import Complexes, Ints
from gridstudies.linalg import factorize


def inverse_diagonal(matrix: Any) -> Complexes:
    """The diagonal of the inverse of a square sparse matrix; `RuntimeError` if it is singular."""
    factors, size = factorize(matrix), matrix.shape[0]
    pivots = factors.U.diagonal()
    lower, upper = sparse.tril(factors.L, -1).tocoo(), sparse.triu(factors.U, 1).tocoo()
    # Where a pivot was taken off the diagonal, the entries that we want are off it too.
    wanted = factors.perm_c, factors.perm_r
    pattern = _Pattern(
        size, np.r_[lower.row, upper.row, wanted[0]], np.r_[lower.col, upper.col, wanted[1]]
    )
    lu = np.zeros(pattern.slots, dtype=complex)
    lu[pattern.slot(lower.row, lower.col)] = lower.data
    lu[pattern.slot(upper.row, upper.col)] = upper.data / pivots[upper.row]

    z = np.zeros(pattern.slots, dtype=complex)
    z[:size] = 1 / pivots
    for columns in pattern.levels():  # columns of one level do not depend on each other
        counts = pattern.counts[columns]
        entries, column_starts = _ranges(pattern.starts[columns], counts)
        # Every pair (a, b) of entries in one column, grouped by a.
        partners = np.repeat(counts, counts)
        b, groups = _ranges(np.repeat(pattern.starts[columns], counts), partners)
        z_ab = pattern.slot(np.repeat(pattern.rows[entries], partners), pattern.rows[b])
        below, right = pattern.below + entries, pattern.right + entries
        z[below] = -np.add.reduceat(z[z_ab] * lu[pattern.below + b], groups)
        z[right] = -np.add.reduceat(lu[pattern.right + b] * z[pattern.mirror[z_ab]], groups)
        z[columns] -= np.add.reduceat(lu[right] * z[below], column_starts)
    return z[pattern.slot(*wanted)]


class _Pattern:
    """The symmetric pattern that elimination leaves, given some entries that it must hold.

    Values on it are kept in one vector: the diagonal, then from `below` the lower triangle by
    columns, then from `right` its mirror image.
    """

    def __init__(self, size: int, rows: Ints, columns: Ints) -> None:
        high, low = np.maximum(rows, columns), np.minimum(rows, columns)
        given = sparse.tril(sparse.coo_array((np.ones(len(low)), (high, low)), (size, size)), -1)
        given = given.tocsc()
        filled = [set(part.tolist()) for part in np.split(given.indices, given.indptr[1:-1])]
        ordered = []
        for column in filled:  # eliminating a column adds its other rows to its first row's
            ordered.append(sorted(column))
            if column:
                filled[ordered[-1][0]].update(ordered[-1][1:])
            column.clear()
        self.size = size
        self.counts = np.array([len(column) for column in ordered])
        self.starts = np.cumsum(self.counts) - self.counts
        self.rows = np.fromiter(chain.from_iterable(ordered), dtype=np.int64)
        self._keys = np.repeat(np.arange(size, dtype=np.int64), self.counts) * size + self.rows
        self.below, self.right = size, size + len(self.rows)
        self.slots = self.right + len(self.rows)
        self.mirror = np.r_[:size, self.right : self.slots, self.below : self.right]

    def slot(self, rows: Ints, columns: Ints) -> Ints:
        """Where these entries are in the vector of values."""
        keys = np.minimum(rows, columns).astype(np.int64) * self.size + np.maximum(rows, columns)
        side = np.where(rows > columns, self.below, self.right)
        return np.where(rows == columns, rows, side + np.searchsorted(self._keys, keys))

    def levels(self) -> list[Ints]:
        """The columns that have entries, by depth in the elimination tree, from the top."""
        depth = [0] * self.size
        columns = np.flatnonzero(self.counts)[::-1]
        parents = self.rows[self.starts[columns]]
        for column, parent in zip(columns.tolist(), parents.tolist(), strict=True):
            depth[column] = depth[parent] + 1
        by_depth: Ints = np.argsort(depth, kind="stable")
        return np.split(by_depth, np.cumsum(np.bincount(depth))[:-1])[1:]


def _ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Several ranges of integers end to end, and where each begins among them."""
    begins = np.cumsum(counts) - counts
    return np.arange(counts.sum()) + np.repeat(starts - begins, counts), begins
