"""Everyday models through the patched clients: eight digits, and no warning."""

import decimal
import functools
import math

import control
import numpy as np
import pytest
from control import gram, hsvd
from numpy.testing import assert_allclose
from pymor.solvers.matrix_equations.equations import LyapunovEquation
from scipy import signal

import lyapkit
from lyapkit.pymor import DenseLyapunovSolver


def controller_form(numerator, denominator, dt=0):
    """`tf2ss` would drop tiny coefficients."""
    a = np.asarray(denominator, float) / denominator[0]
    b = np.pad(numerator, (len(a) - len(numerator), 0)) / denominator[0]
    A = np.eye(len(a) - 1, k=-1)
    A[0] = -a[1:]
    return control.ss(A, np.eye(len(A), 1), b[1:] - b[0] * a[1:], b[0], dt)


def analog(design, *arguments):
    return controller_form(*design(*arguments, analog=True))


def pade(m, n, delay):
    def polynomial(order, step):
        terms = [math.comb(order, k) / math.perm(m + n, k) * step**k for k in range(order + 1)]
        return terms[::-1]

    return controller_form(polynomial(m, -delay), polynomial(n, delay))


MODELS = {
    "butter3-1kHz": analog(signal.butter, 3, 2000 * np.pi),
    "butter4-1kHz": analog(signal.butter, 4, 2000 * np.pi),
    "bessel6-1MHz": analog(signal.bessel, 6, 2e6 * np.pi),
    "cheby7-slow": analog(signal.cheby1, 7, 1, 1e-3),
    "pade4-1ms": pade(4, 4, 1e-3),
    "pade27-1s": pade(26, 27, 1.0),
    "lag10-50s": controller_form([50.0**-10], np.poly([-1 / 50] * 10)),
    "diagonal20": control.ss(-np.diag(np.arange(1.0, 21)), np.ones((20, 1)), np.ones((1, 20)), 0),
    "digital-butter4": controller_form(*signal.butter(4, 0.2), dt=1),
    "digital-butter6": controller_form(*signal.butter(6, 0.02), dt=1),
    "digital-butter8": controller_form(*signal.butter(8, 0.02), dt=1),
    "digital-highpass8": controller_form(*signal.butter(8, 0.02, "high"), dt=1),
    "digital-cheby10": controller_form(*signal.cheby1(10, 1, 0.05), dt=1),
}
every_model = pytest.mark.parametrize("name", MODELS)
in_decimals = np.vectorize(decimal.Decimal, otypes=[object])


@pytest.fixture(autouse=True)
def patched():
    with lyapkit.patch(), decimal.localcontext(prec=120):
        yield


def inverse(matrix):
    n = len(matrix)
    rows = np.hstack([matrix, in_decimals(np.eye(n))])
    for k in range(n):
        pivot = k + np.argmax(abs(rows[k:, k]))
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], row)
        rows[k] = row
    return rows[:, n:]


@functools.cache
def exact_gramian(name, kind):
    """Smith's doubling for the stored data, in decimals."""
    G = MODELS[name]
    A, B = map(in_decimals, (G.A, G.B) if kind == "c" else (G.A.T, G.C.T))
    if G.isctime():
        shift = -A.trace() / len(A)
        resolvent = inverse(A - shift * in_decimals(np.eye(len(A))))
        A, B = A @ resolvent + shift * resolvent, (2 * shift).sqrt() * resolvent @ B
    X = B @ B.T
    while abs(A).max() > 1e-60:
        X, A = X + A @ X @ A.T, A @ A
    return X


def assert_right(result, exact):
    exact = exact.astype(float)
    assert np.linalg.norm(result - exact) <= 1e-8 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("name", "x11"),
    [
        ("butter3-1kHz", 5.305164769729844e-5),
        ("butter4-1kHz", 5.198648858021945e-5),
        ("pade4-1ms", 1 / 28000),
        ("digital-butter6", 6.800021018783955e12),
        ("digital-butter8", 4.696333044234408e17),
    ],
)
def test_the_references(name, x11):
    # A digital filter's Gramian moves with the last bits of SciPy's coefficients.
    tolerance = 1e-12 if MODELS[name].isctime() else 1e-2
    assert_allclose(float(exact_gramian(name, "c")[0, 0]), x11, rtol=tolerance)


@every_model
@pytest.mark.parametrize("form", ["lyapunov", "generalized", "sylvester"])
def test_lyap_and_dlyap(name, form):
    G = MODELS[name]
    solve, Q = control.lyap if G.isctime() else control.dlyap, G.B @ G.B.T
    if form == "lyapunov":
        X = solve(G.A, Q)
    elif form == "generalized":
        X = solve(2 * G.A, 4 * Q, E=2 * np.eye(len(Q)))
    else:
        X = solve(G.A, G.A.T if G.isctime() else G.A, Q)
    assert_right(X, exact_gramian(name, "c"))


@every_model
@pytest.mark.parametrize("kind", ["c", "o"])
def test_gram(name, kind):
    R = gram(MODELS[name], kind + "f")
    assert_right(R.T @ R, exact_gramian(name, kind))
    assert_right(gram(MODELS[name], kind), exact_gramian(name, kind))


@every_model
def test_hsvd(name):
    values = hsvd(MODELS[name])
    assert values.dtype == float
    assert (np.diff(values, append=0) <= 0).all()
    # The sums of their second and fourth powers are the traces of PQ and (PQ)².
    product = exact_gramian(name, "c") @ exact_gramian(name, "o")
    assert_allclose(np.sum(values**2), float(product.trace()), rtol=2e-8)
    assert_allclose(np.sum(values**4), float((product * product.T).sum()), rtol=4e-8)


def test_hsvd_of_a_discrete_lag():
    assert_allclose(hsvd(control.ss(0.5, 1, 1, 0, True)), [4 / 3])


@every_model
@pytest.mark.parametrize("kind", ["c", "o"])
def test_pymors_default_solvers(name, kind):
    G = MODELS[name]
    B = G.B if kind == "c" else G.C
    equation = LyapunovEquation.from_matrices(G.A, None, B, kind == "o", G.isctime())
    Z = equation.solve_lr().to_numpy()
    assert_right(Z @ Z.T, exact_gramian(name, kind))
    for solver in None, DenseLyapunovSolver():
        assert_right(equation.solve(solver), exact_gramian(name, kind))
