"""Transfer functions and unstable plants whose poles cluster, repeat or cancel."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import lyapkit
from lyapkit import balanced_truncation, linfnorm


def exact_response(b, a, points):
    with mpmath.workdps(60):
        at = [mpmath.mpc(z) for z in points]
        return [
            complex(np.polyval(b.astype(object), z) / np.polyval(a.astype(object), z)) for z in at
        ]


def response(model, points):
    a, b, c, d = model[:4]
    return [(c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d).item() for z in points]


@pytest.mark.parametrize(("order", "step"), [(4, 1e-3), (5, 1e-2), (5, 1e-3), (6, 1e-2)])
def test_unstable_sampled_plant_keeps_its_response(order, step):
    b, a = np.ones(1), np.poly(np.exp(step * np.array([1, *range(-1, -order, -1)])))
    points = np.exp(1j * step * np.array([0, 0.5, 2, 5]))
    exact = exact_response(b, a, points)
    reduced = balanced_truncation(signal.dlti(b, a, dt=step))
    assert_allclose(response(reduced, points), exact, atol=1e-8 * abs(exact[0]))


@pytest.mark.parametrize(
    "filter_",
    [
        signal.butter(10, 0.02, "high"),
        signal.ellip(8, 1, 60, 0.02, "high"),
        signal.ellip(10, 1, 60, 0.05),
    ],
)
def test_filter_with_a_feedthrough_keeps_its_response(filter_):
    points = np.exp(1j * np.pi * np.array([0.01, 0.02, 0.03, 0.05]))
    reduced = balanced_truncation(signal.dlti(*filter_))
    assert_allclose(response(reduced, points), exact_response(*filter_, points), atol=1e-8)


def free_chain(masses):
    stiffness = np.diff(np.eye(masses)) @ np.diff(np.eye(masses)).T
    a = np.block([[0 * stiffness, np.eye(masses)], [-stiffness, -stiffness / 8]])
    return a, np.eye(2 * masses)[-1], np.eye(2 * masses)[0], 0


@pytest.mark.parametrize(
    "system",
    [
        signal.dlti(1, [1, -1 - 0.9921875, 0.9921875]),
        signal.lti(1, np.polymul([1, 0, 2, 0, 1], [1, 2])),
        free_chain(5),
        free_chain(20),
    ],
)
def test_ill_conditioned_pole_on_the_boundary(system):
    assert linfnorm(system)[0] == np.inf


def test_slow_poles_of_a_stiff_plant_are_stable():
    poles = np.array([1, *-np.logspace(-2, 8, 21)])
    a, b = np.diag(poles), np.sqrt(abs(poles))[:, None]
    assert np.isinf(balanced_truncation(a, b, b.T, order=4).hankel_singular_values).sum() == 1
    # The stable and the unstable part are orthogonal, and each has a Cauchy matrix as its Gramian.
    square = 0.5 - (1 / np.add.outer(1 / poles[1:], 1 / poles[1:])).sum()
    norm = lyapkit.slycot.ab13bd("C", "L", 22, 1, 1, a, b, b.T, [[0]])
    assert norm == pytest.approx(np.sqrt(square), rel=1e-9)


def test_cancelled_integrator():
    assert lyapkit.hinfnorm(signal.lti([1, 0], [1, 2, 0])) == 0.5
    assert lyapkit.hinfnorm(signal.dlti([1, -1], [1, -1.5, 0.5])) == pytest.approx(2)
