"""Chains whose units grow steadily, which leaves their norms small and makes them non-normal."""

import numpy as np
import pytest
import scipy.linalg

import lyapkit
from lyapkit._common.forms import balancing_powers
from support.residuals import relative_difference
from support.units import disguised, ramp, tridiagonal

MODELS = ["heat", "finite elements", "Euler", "Crank-Nicolson"]
SIZES = [(6, 40), (30, 20), (30, 40), (60, 40)]


def model(name, n):
    """A, E and whether time is discrete."""
    masses, flow = tridiagonal(n, 4) / 6, 0.3 * tridiagonal(n, -2.2, 1.1, 0.9)
    return {
        "heat": (tridiagonal(n, -2), None, False),
        "finite elements": (tridiagonal(n, -2), masses, False),
        "Euler": (np.eye(n) + flow, None, True),
        "Crank-Nicolson": (masses + flow, masses - flow, True),
    }[name]


def gramian(a, e, b, discrete):
    if e is not None:
        a, b = np.linalg.solve(e, a), np.linalg.solve(e, b)
    if discrete:
        return scipy.linalg.solve_discrete_lyapunov(a, b @ b.T)
    return scipy.linalg.solve_continuous_lyapunov(a, -b @ b.T)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("n", "bits"), SIZES)
@pytest.mark.parametrize("name", MODELS)
def test_solutions(name, n, bits, sign):
    (a, e, discrete), d = model(name, n), ramp(n, sign * bits)
    solve, factor = (
        (lyapkit.dlyap, lyapkit.dlyapchol) if discrete else (lyapkit.lyap, lyapkit.lyapchol)
    )
    steep_a, steep_e = disguised(a, d), disguised(e, d)
    point, smooth = np.eye(n)[:, :1], np.sin(np.linspace(0, np.pi, n))[:, None]
    # The discrete models are damped. Seen from one point, a part of their ramp is convection.
    for b in [smooth] if discrete and sign < 0 else [smooth, point]:
        expected = gramian(a, e, b, discrete)
        r = factor(steep_a, d * b, E=steep_e)
        for x in solve(steep_a, (d * b) @ (d * b).T, E=steep_e), r.T @ r:
            assert relative_difference(x / d / d.T, expected) < 1e-12


@pytest.mark.parametrize(("n", "bits"), SIZES)
@pytest.mark.parametrize("name", MODELS)
def test_norms_of_systems(name, n, bits):
    (a, e, discrete), d, b = model(name, n), ramp(n, bits), np.ones((n, 1))
    steep_a, steep_e = disguised(a, d), disguised(e, d)
    steep, options = (steep_a, d * b, 1 / d.T), {"E": steep_e, "discrete": discrete}
    p, q = gramian(a, e, b, discrete), gramian(a.T, None if e is None else e.T, b, discrete)
    assert lyapkit.h2norm(*steep, **options) == pytest.approx(p.sum() ** 0.5, rel=1e-12)
    largest = np.linalg.eigvals(p @ (q if e is None else e.T @ q @ e)).real.max() ** 0.5
    assert lyapkit.hankel_singular_values(*steep, **options)[0] == pytest.approx(largest, rel=1e-12)


def test_a_system_that_seems_unstable_and_has_no_dominant_diagonal():
    a, d, b = tridiagonal(30, -0.5, 1, -1), ramp(30, 40), np.ones((30, 1))
    norm = lyapkit.h2norm(disguised(a, d), d * b, 1 / d.T)
    assert norm == pytest.approx(gramian(a, None, b, False).sum() ** 0.5, rel=1e-12)


def test_complex_and_sylvester_equations():
    a, d, b = tridiagonal(30, -2), ramp(30, -20), np.eye(30)[:, :1]
    steep, q, expected = disguised(a, d), (d * b) @ (d * b).T, gramian(a, None, b, False)
    for x in lyapkit.lyap(steep + 0.5j * np.eye(30), q), lyapkit.sylvester(steep, steep.T, q):
        assert relative_difference(x / d / d.T, expected) < 1e-12


def test_a_ramp_in_a_alone_is_not_undone_at_the_cost_of_e():
    a, e = np.array([[0.09, 4.5e5], [4e-8, -0.34]]), 1e-20 * np.array([[4, -0.3], [1.5, 4]])
    for value in lyapkit.factorize(a, E=e, discrete=True).eigenvalues:
        singular_values = scipy.linalg.svdvals(a - value * e)
        assert singular_values[1] < 1e-15 * singular_values[0]


RATES = np.exp2(np.linspace(0, 2, 200))[:, None]


@pytest.mark.parametrize(
    "a",
    [
        tridiagonal(200, -2, 1.9, 0.1),
        tridiagonal(200, -2, 3, -1),
        RATES * tridiagonal(200, -2, 1.5, 0.5),
        tridiagonal(200, -2, 1.5, 0.5) * RATES.T,
        tridiagonal(200, -1, 1.5, 0) + 1e-9,
    ],
    ids=["upwind", "central", "graded mesh", "conservative", "nearly triangular"],
)
def test_well_scaled_chains_keep_their_units(a):
    assert not np.any(balancing_powers(a, None, False))
