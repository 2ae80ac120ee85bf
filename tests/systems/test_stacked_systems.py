"""Gramians and norms of a stack of systems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lyapkit

FUNCTIONS = [lyapkit.gramians, lyapkit.hankel_singular_values, lyapkit.h2norm]


def test_first_order_lags():
    poles = np.array([[1.0, 2, 4], [8, 16, 1e-200]])
    a = -poles[..., None, None]
    assert_allclose(lyapkit.h2norm(a, 3, 2), 6 / np.sqrt(2 * poles), rtol=1e-15)
    assert_allclose(lyapkit.hankel_singular_values(a, 3, 2)[..., 0], 3 / poles, rtol=1e-15)
    p, q = lyapkit.gramians(a, 3, 2)
    assert_allclose([p[..., 0, 0], q[..., 0, 0]], [4.5 / poles, 2 / poles], rtol=1e-15)


@pytest.mark.parametrize(
    ("n", "unit", "has_e"), [(3, 1, False), (4, 1j, True), (12, 1, True), (41, 1, False)]
)
def test_stack_agrees_with_its_members(n, unit, has_e, dico):
    rng = np.random.default_rng(n)
    a = rng.uniform(-0.3, 0.3, (3, n, n)) / np.sqrt(n) - np.eye(n) / 2
    b, c = unit * rng.standard_normal((2, 1, n, 2)), rng.standard_normal((3, n)).astype(np.float32)
    options = {"E": np.eye(n) + np.eye(n, k=1) / 9 if has_e else None, "discrete": dico == "D"}
    for function in FUNCTIONS:
        whole = np.asarray(function(a, b, c, **options))
        for i, j in np.ndindex(2, 3):
            own = whole[:, i, j] if function is lyapkit.gramians else whole[i, j]
            assert_allclose(own, function(a[j], b[i, 0], c, **options), atol=1e-13 * abs(own).max())
    p, _ = lyapkit.gramians(a, b, c, **options)
    assert_array_equal(p, p.conj().mT)


def test_feedthrough():
    d = np.array([0.0, 3])[:, None, None]
    assert_allclose(lyapkit.h2norm(-2, 2, 4, d), [4, np.inf])
    assert_allclose(lyapkit.h2norm(0, 1, 4, d, discrete=True), [4, 5])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_errors_name_their_index(function):
    a = np.tile(-np.eye(2), (2, 5, 1, 1))
    c = np.ones((5, 1, 2))
    c[2, 0, 1] = np.inf
    with pytest.raises(ValueError, match=r"C\[2, 0, 1\]"):
        function(a, np.ones(2), c)
    a[1, 3, 0, 0] = 2
    with pytest.raises(lyapkit.UnstableError, match=r"not stable at index \(1, 3\): ") as caught:
        function(a, np.ones(2), np.ones(2))
    assert caught.value.index == (1, 3)


def test_cancellation_in_one_member_is_checked():
    """The difference of two lags is a billionth of either, and exact in closed form."""
    gaps = np.array([1.0, 2.0**-30])
    a = -np.eye(2) - gaps[:, None, None] * np.diag([0.0, 1])
    exact = gaps / np.sqrt(2 * (1 + gaps) * (2 + gaps))
    assert_allclose(lyapkit.h2norm(a, np.ones(2), [1, -1]), exact, rtol=1e-8)


def test_empty_stack():
    a = np.zeros((0, 3, 3))
    assert lyapkit.h2norm(a, np.ones(3), np.ones(3)).shape == (0,)
    assert lyapkit.hankel_singular_values(a, np.ones(3), np.ones(3)).shape == (0, 3)


@pytest.mark.parametrize("n", [2, 5, 8])
def test_members_that_no_lane_takes_are_solved_between_the_others(n):
    """Butterworth filters in companion form, over twelve decades. Some have no input."""
    angles = np.pi * (np.arange(n) + (n + 1) / 2) / n
    cutoffs = np.repeat(2.0 ** np.arange(-20, 21, 4), 2)
    a = np.tile(np.eye(n, k=-1), (len(cutoffs), 1, 1))
    a[:, 0] = -np.poly(np.exp(1j * angles)).real[1:] * cutoffs[:, None] ** np.arange(1, n + 1)
    gains = np.arange(len(cutoffs)) % 3
    b = (gains * cutoffs**n)[:, None, None] * np.eye(n, 1)
    exact = gains * np.sqrt(cutoffs / (2 * n * np.sin(np.pi / (2 * n))))
    assert_allclose(lyapkit.h2norm(a, b, np.eye(n)[-1]), exact, rtol=1e-12)
    # The Hankel singular values do not depend on the unit of time.
    values = lyapkit.hankel_singular_values(a, b, np.eye(n)[-1])
    assert_allclose(values, gains[:, None] * values[1], atol=1e-10)
