"""Exactly singular equations whose zero eigenvalue is not computed as zero."""

import warnings

import numpy as np
import pytest

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotResultWarning

SOLVERS = {
    "sb03md57": lambda n, a, other, c: slycot.sb03md57(a, C=c),
    "sb03od": lambda n, a, other, c: slycot.sb03od(n, n, a, None, c, "C"),
    "sb04md": lambda n, a, other, c: slycot.sb04md(n, 1, a, [[0]], c[:, :1]),
    "sg03ad": lambda n, a, other, c: slycot.sg03ad("C", "X", "N", "N", "U", n, other, a, a, a, c),
    "sg03bd": lambda n, a, other, c: slycot.sg03bd(n, n, a, np.eye(n), None, None, c, "C"),
}


@pytest.mark.parametrize("n", [3, 4, 12, 30])
@pytest.mark.parametrize("name", SOLVERS)
def test_no_huge_answer_in_silence(name, n):
    rng = np.random.default_rng(n)
    for _ in range(300 // n):
        a, other = rng.integers(-3, 4, (2, n, n)) - 3 * int(np.sqrt(n)) * np.eye(n)
        a[-1] = a[0] + a[1]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            with pytest.raises((SlycotArithmeticError, SlycotResultWarning)):
                SOLVERS[name](n, a, other, rng.standard_normal((n, n)))


@pytest.mark.parametrize("name", SOLVERS)
def test_singular_mode_that_the_right_side_hardly_excites(name):
    """The solution then grows too little to show that a pivot is only rounding error."""
    rng = np.random.default_rng(0)
    for _ in range(200):
        a, other = rng.integers(-3, 4, (2, 4, 4)) - 6 * np.eye(4)
        a[-1] = a[0] + a[1]
        left, _, right = np.linalg.svd(a)
        if abs(left[:, -1] @ right[-1]) < 0.5:
            continue  # an ill-conditioned zero can move any distance, and only growth shows it
        c = a if name == "sb04md" else a.T @ a
        with pytest.raises((SlycotArithmeticError, SlycotResultWarning)):
            SOLVERS[name](4, a, other, c + 1e-3 * np.eye(4))


def test_degenerate_pencils_are_named():
    half = np.diag([1.0, 0.0])
    with pytest.raises(SlycotArithmeticError, match="E is singular"):
        slycot.sg03bd(2, 2, -np.eye(2), half, None, None, np.eye(2), "C")
    with pytest.raises(SlycotArithmeticError, match="no inverse for any s"):
        slycot.sg03bd(2, 2, -half, half, None, None, np.eye(2), "C")


def test_a_tiny_e_is_not_simply_called_singular():
    with pytest.raises(SlycotArithmeticError, match="or so small beside A"):
        slycot.sg03bd(1, 1, [[1e200]], [[1e-200]], None, None, [[1.0]], "D")
