"""Sparse LU factors, set up for power networks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridstudies.arrays import Ints


def factorize(matrix: Any, *, ordered: bool = False) -> Any:
    """SuperLU factors of a matrix with a symmetric pattern; `RuntimeError` if it is singular.

    A network's factors have almost no dense blocks, so looking for them (panels, relaxed
    supernodes) only costs time. `ordered` says that the rows already are in a good order.
    """
    return splu(
        matrix.tocsc(),
        permc_spec="NATURAL" if ordered else "MMD_AT_PLUS_A",
        diag_pivot_thresh=0.001,
        panel_size=1,
        relax=1,
        options={"SymmetricMode": True},
    )


def elimination_order(pattern: Any) -> Ints:
    """Row numbers in an order (minimum degree) that keeps the factors sparse.

    `pattern` is a CSR matrix with a symmetric pattern and a full diagonal; its values are unused.
    """
    counts = np.diff(pattern.indptr)
    rows = np.repeat(np.arange(len(counts)), counts)
    dominant = np.where(rows == pattern.indices, counts[rows], -1.0)
    stand_in = sparse.csc_array((dominant, pattern.indices, pattern.indptr), shape=pattern.shape)
    return np.argsort(factorize(stand_in).perm_c)
