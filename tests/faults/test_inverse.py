"""Selected inversion against the dense inverse."""

import numpy as np
import pytest
from scipy import sparse

from gridstudies.faults.inverse import inverse_diagonal
from gridstudies.linalg import factorize


def check(dense):
    expected = np.linalg.inv(dense).diagonal()
    found = inverse_diagonal(sparse.csr_array(dense))
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9 * np.abs(expected).max())


def random_matrix(seed, size, symmetric_pattern):
    rng = np.random.default_rng(seed)
    used = rng.random((size, size)) < 2 / size
    used = used | (used.T & symmetric_pattern) | np.eye(size, dtype=bool)
    return used * (rng.normal(size=used.shape) + 1j * rng.normal(size=used.shape))


@pytest.mark.parametrize("symmetric_pattern", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_unsymmetric_matrices(seed, symmetric_pattern):
    check(random_matrix(seed, 5 + 7 * seed, symmetric_pattern))


@pytest.mark.parametrize("seed", range(10))
def test_pivots_off_the_diagonal(seed):
    matrix = random_matrix(seed, 40, True) + np.eye(40, k=1) + 2 * np.eye(40, k=-1)
    matrix[np.arange(0, 40, 2), np.arange(0, 40, 2)] = 0
    factors = factorize(sparse.csr_array(matrix))
    assert (factors.perm_r != factors.perm_c).any()
    check(matrix)


def test_fill_that_cancels_exactly():
    """SuperLU drops such an entry from its factors, but the inverse has one there."""
    check(np.ones((6, 6), dtype=complex) + np.diag([0, 1, 2, 3, 4, 5]))
    check(np.minimum.outer(np.arange(1, 7), np.arange(1, 7)) + 0j)


def test_matrices_without_any_coupling():
    check(np.array([[2j]]))
    check(np.diag([1, 2j, 3]))


def test_a_singular_matrix_is_refused():
    with pytest.raises(RuntimeError):
        inverse_diagonal(sparse.csr_array(np.ones((2, 2), dtype=complex)))
