"""Inputs as users have them."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import lyapkit
from support.layouts import spaced, unaligned

A = np.array([[-3.0, 1, 0], [-2, -1, 1], [0, 2, -4]])
Q = np.array([[2.0, 1, 0], [1, 3, 0], [5, 0, 1]])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "disguise",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.matrix,
        unaligned,
        scipy.sparse.csc_matrix,
        lambda x: scipy.sparse.coo_array(x.astype(np.int16)),
        spaced,
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.broadcast_to(x, x.shape),
        *(lambda x, t=t: x.astype(t) for t in (">f8", ">i2", "f2", "f4", "g", "c8", ">c16", "O")),
    ],
)
def test_any_kind_of_matrix(disguise):
    a, q = disguise(A), disguise(Q)
    before = pickle.dumps((a, q))
    for solve in (lyapkit.lyap, lyapkit.lyapchol, lambda a, q: lyapkit.sylvester(a, a, q)):
        x = solve(a, q)
        assert type(x) is np.ndarray
        assert_allclose(x, solve(A, Q), atol=1e-14)
    assert_allclose(lyapkit.factorize(a, E=q).solve(q), lyapkit.lyap(A, Q, E=Q), atol=1e-12)
    assert pickle.dumps((a, q)) == before


def test_vectors_and_empty_matrices():
    assert_array_equal(lyapkit.lyapchol(A, Q[0]), lyapkit.lyapchol(A, Q[:1].T))
    assert_array_equal(
        lyapkit.lyapchol(A, Q[0], trans=True), lyapkit.lyapchol(A, Q[:1], trans=True)
    )
    assert_array_equal(lyapkit.lyapchol(A, np.zeros((3, 0))), np.zeros((3, 3)))
    nothing = np.zeros((0, 0))
    assert lyapkit.lyap(nothing, nothing).shape == (0, 0)
    assert lyapkit.lyap(A, np.zeros((0, 3, 3))).shape == (0, 3, 3)
    assert lyapkit.sylvester(A, nothing, np.zeros((3, 0))).shape == (3, 0)
    assert lyapkit.h2norm(nothing, np.zeros((0, 1)), np.zeros((1, 0))) == 0
