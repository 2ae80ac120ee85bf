"""LAPACK finishes from wherever our iteration gives up."""

import numpy as np
import pytest

from lyapkit import _core
from support.matrix_families import FAMILIES, member
from support.schur import assert_accurate


def gaussian(n):
    return np.random.default_rng(n).standard_normal((n, n))


def check(a, s, u):
    assert not np.tril(s, -2).any()
    assert np.all(np.diff(np.flatnonzero(np.diag(s, -1))) > 1)
    assert_accurate(a, s, u)


@pytest.mark.parametrize("size", [1.0, 1e300, 1e-300])
@pytest.mark.parametrize("sweeps", [0, 3])
@pytest.mark.parametrize("n", [9, 50, 170])
def test_forced_hand_over(n, sweeps, size):
    a = size * gaussian(n)
    s, u, handed_over = _core.limited_schur(a, sweeps)
    assert handed_over
    check(a, s, u)


def test_hand_over_after_some_eigenvalues_are_found():
    """A cyclic shift stalls until the first exceptional shift, and lies above an easy block."""
    n = 200
    a = np.triu(gaussian(n))
    a[:100, :100] = np.roll(np.eye(100), 1, axis=0)
    a[100:, 100:] += np.diag(np.full(99, 1e-9), -1)
    s, u, handed_over = _core.limited_schur(a, 5)
    assert handed_over
    check(a, s, u)


@pytest.mark.parametrize("family", FAMILIES)
def test_troublesome_matrices_need_no_hand_over(family):
    for n in (4, 12, 60, 130):
        assert not _core.limited_schur(member(family, n), 400)[2], n
