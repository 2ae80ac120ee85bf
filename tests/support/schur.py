"""Our real Schur form, and the checks that any real Schur form (s, u, w) has to pass."""

import warnings

import numpy as np
import scipy.linalg

from lyapkit.slycot import sb03md57
from lyapkit.slycot.exceptions import SlycotResultWarning
from support.residuals import EPS

TINIEST = np.finfo(float).smallest_subnormal


def error_limit(lapack_error, n):
    """Three times LAPACK's error, with a floor below which that ratio is rounding luck.

    Up to order 6, LAPACK itself can have an error of 18 eps on a matrix and less than a third of
    that on a symmetric permutation of it.
    """
    return np.maximum(3 * lapack_error, (20 if n <= 6 else 10) * EPS)


def schur(a):
    """Return s, u and the eigenvalues w, with a = u s u'."""
    with warnings.catch_warnings():
        # The Lyapunov equation that comes with the Schur form may be singular.
        warnings.simplefilter("ignore", SlycotResultWarning)
        s, u, *_, w = sb03md57(a)
    return s, u, w


def errors(a, s, u):
    """Return ‖USU' − A‖/‖A‖ and ‖U'U − I‖ in the Frobenius norm, at any magnitude of A."""
    _, exponent = np.frexp(np.abs(a).max())
    a, s = np.ldexp(a, -exponent), np.ldexp(s, -exponent)
    residual = np.linalg.norm(u @ s @ u.T - a) / (np.linalg.norm(a) or 1.0)
    return np.array([residual, np.linalg.norm(u.T @ u - np.eye(len(a)))])


def assert_accurate(a, s, u, label=""):
    ours, lapacks = errors(a, s, u), errors(a, *scipy.linalg.schur(a))
    assert np.all(ours <= error_limit(lapacks, len(a))), (
        f"{label}: residual and orthogonality are {ours / EPS} eps, LAPACK's {lapacks / EPS} eps"
    )


def assert_standard_form(s, w, label=""):
    assert not np.tril(s, -2).any(), f"{label}: entries below the subdiagonal"
    first = np.flatnonzero(np.diag(s, -1))
    second = first + 1
    assert np.all(np.diff(first) > 1), f"{label}: consecutive subdiagonal entries"
    above, below = s[first, second], s[second, first]
    assert np.all(s[first, first] == s[second, second]), f"{label}: unequal diagonal in a block"
    assert np.all(np.sign(above) == -np.sign(below)), f"{label}: a block has real eigenvalues"

    assert np.array_equal(w.real, np.diag(s)), f"{label}: real parts differ from the diagonal"
    assert not np.delete(w.imag, np.r_[first, second]).any(), f"{label}: complex outside a block"
    assert np.all(w[second] == w[first].conj()), f"{label}: a pair is not conjugate"
    # A subnormal entry is known only to within TINIEST.
    least, most = (
        np.sqrt(abs(above) + slack) * np.sqrt(abs(below) + slack) * (1 + stretch) + slack
        for slack, stretch in [(-TINIEST, -4 * EPS), (TINIEST, 4 * EPS)]
    )
    imaginary = w.imag[first]
    assert np.all((imaginary > 0) & (least <= imaginary) & (imaginary <= most)), (
        f"{label}: imaginary parts differ from those of the blocks"
    )


def assert_schur_form(a, s, u, w, label=""):
    assert_standard_form(s, w, label)
    assert_accurate(a, s, u, label)
