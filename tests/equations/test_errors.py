"""What the Python API raises and warns of."""

import pickle

import numpy as np
import pytest

import lyapkit
from lyapkit._common.errors import SingularEError

A = np.array([[-3.0, 1, 0], [-2, -1, 1], [0, 2, -4]])
Q = np.array([[2.0, 1, 0], [1, 3, 0], [5, 0, 1]])
I2 = np.eye(2)
LAPLACIAN = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])


def stack_with(bad):
    stack = np.tile(-I2 / 2, (40, 30, 1, 1))
    stack[17, 4] = stack[30, 2] = bad
    return stack


SINGULAR, UNSTABLE = lyapkit.SingularEquationError, lyapkit.UnstableError


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: lyapkit.dlyap(1, 1), SINGULAR, r"x = 1\.0 and y = 1\.0"),
        (lambda: lyapkit.lyap([[2, 1, 0], [1, 2, 0], [0, 0, 0]], 0 * Q), SINGULAR, r"x = 0\.0"),
        (lambda: lyapkit.lyap(np.diag([3, -3]), I2), SINGULAR, r"3\.0 and y = -3\.0"),
        (lambda: lyapkit.lyap([[0, 2], [-2, 0]], I2), SINGULAR, "j"),
        (lambda: lyapkit.lyap(np.diag([2j, -1]), I2), SINGULAR, "2j"),
        (lambda: lyapkit.lyap(-I2, I2, E=np.diag([1, 0])), SINGULAR, "E is singular"),
        (lambda: lyapkit.dlyap(0 * I2, I2, E=0 * I2), SINGULAR, "no inverse"),
        (lambda: lyapkit.sylvester(2, -2, 1), SINGULAR, r"2\.0 of A and -2\.0 of B"),
        (lambda: lyapkit.dsylvester(2j, -0.5j, 1), SINGULAR, "product 1"),
        (lambda: lyapkit.factorize(0).solve(1), SINGULAR, "singular"),
        (lambda: lyapkit.lyap(stack_with(0), I2), SINGULAR, r"index \(17, 4\)"),
        (lambda: lyapkit.lyapchol(np.diag([-1, 3]), 0 * I2), UNSTABLE, r"3\.0"),
        (lambda: lyapkit.dlyapchol(2j, 1), UNSTABLE, "2j .* unit circle"),
        (lambda: lyapkit.lyapchol(-I2, I2, E=np.diag([1, 0])), SingularEError, "E is singular"),
        (lambda: lyapkit.lyapchol(stack_with(I2), I2), UNSTABLE, r"index \(17, 4\)"),
        (lambda: lyapkit.h2norm(1, 1, 1), UNSTABLE, r"1\.0"),
        (lambda: lyapkit.lyap(-1e-10, [[[1]], [[1e300]]]), OverflowError, "index 1"),
        (lambda: lyapkit.sylvester(1e-10, 1e-10j, 1e300), OverflowError, "too large"),
        (lambda: lyapkit.gramians(-1, 1e200, 1), OverflowError, "Gramian"),
        (lambda: lyapkit.lyap(LAPLACIAN, Q), SINGULAR, "singular"),
        (lambda: lyapkit.lyap(LAPLACIAN, 1j * Q), SINGULAR, "singular"),
        (lambda: lyapkit.dlyap(np.eye(3) + LAPLACIAN / 4, Q), SINGULAR, "singular"),
        (lambda: lyapkit.lyapchol(LAPLACIAN, Q), UNSTABLE, "not stable"),
        (lambda: lyapkit.lyap(np.diag([-1, 1j]), I2, E=np.diag([1, 0])), SINGULAR, "x = inf"),
        (lambda: lyapkit.lyap(A, Q, trans="N"), ValueError, "trans must be True or False"),
        (lambda: lyapkit.factorize(A, discrete="C"), ValueError, "discrete must be"),
        (lambda: lyapkit.lyap(np.ma.masked_equal(A, 0), Q), ValueError, "A has masked"),
        (lambda: lyapkit.lyap(-1, np.array([[[1]], [[np.nan]]], "f4")), ValueError, r"Q\[1, 0"),
        (lambda: lyapkit.lyap(A[:2], Q), ValueError, "A must be square"),
        (lambda: lyapkit.lyap(A, I2), ValueError, "Q must be 3x3"),
        (lambda: lyapkit.lyap(A, Q, E=[1, 2, 3]), ValueError, "E must be a matrix"),
        (lambda: lyapkit.lyap(A, None), ValueError, "Q must hold numbers"),
        (lambda: lyapkit.lyap("a", 1), ValueError, "A must hold numbers"),
        (lambda: lyapkit.lyapchol(A, I2), ValueError, "B must have 3 rows"),
        (lambda: lyapkit.sylvester(A, I2, Q), ValueError, "C must be 3x2"),
        (lambda: lyapkit.lyap([A, A], [Q, Q, Q]), ValueError, "do not broadcast"),
        (lambda: lyapkit.factorize([A, A]), ValueError, "A must be one matrix"),
        (lambda: lyapkit.lyap(A, Q, E=np.nan * Q), ValueError, r"E\[0, 0\] = nan"),
        (lambda: lyapkit.sylvester(1, np.inf, 1), ValueError, "B must be finite"),
        (lambda: lyapkit.lyap(-I2, stack_with(np.inf)), ValueError, r"Q\[17, 4, 0, 0\]"),
        (lambda: lyapkit.lyap(np.broadcast_to(1, (40000,) * 2), 1), ValueError, "limited"),
    ],
)
def test_errors(call, error, text):
    with pytest.raises(error, match=text) as caught:
        call()
    restored = pickle.loads(pickle.dumps(caught.value))
    assert (type(restored), str(restored)) == (error, str(caught.value))
    assert repr(vars(restored)) == repr(vars(caught.value))
    assert isinstance(restored, np.linalg.LinAlgError) == issubclass(error, (SINGULAR, UNSTABLE))


@pytest.mark.parametrize("unit", [1, 1 + 0j])
@pytest.mark.parametrize("solve", [lyapkit.lyap, lyapkit.lyapchol])
def test_nearly_singular_equation_is_solved(solve, unit):
    x = solve(unit * stack_with(np.diag([-1, -5e-15])), I2)
    assert x[17, 4, 1, 1] == pytest.approx(1e14 if solve is lyapkit.lyap else 1e7, rel=1e-14)
