"""Reduced models of plants with integrators and unstable poles, and their error bounds."""

import copy
import warnings

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy import signal

import lyapkit
from everyday import models, plants
from everyday.reductions import Trial
from everyday.responses import by_elimination, by_refinement, distances, gains, response
from lyapkit import _core, balanced_truncation, slycot
from support.models import load_model, missing_model

TWO_MASSES = (
    np.array([[0.0, 0, 1, 0], [0, 0, 0, 1], [-2, 2, -1, 1], [2, -2, 1, -1]]),
    np.eye(4)[:, [2]],
    np.eye(4)[[1]],
)
NETWORK = np.array([[-7.0, 3, 4], [3, -6, 3], [4, 3, -7]]), np.eye(3, 1), np.eye(1, 3)
SERVO = signal.tf2ss([1, 1], np.poly([0, 0, -2, -3, -5, -8]))[:3]


def at(model, z):
    return response(*model[:3], model[3] if len(model) > 3 else 0.0, np.atleast_1d(z))[0]


def kept(reduced):
    return np.isinf(reduced.hankel_singular_values).sum()


def real_plant(name):
    if not models.COMPLEIB.is_file():
        missing_model(models.COMPLEIB)
    return next(plant for plant in plants.real_plants() if plant.model.name == name)


def test_the_two_references_agree():
    a, b, c = models.springs(8, 30.0, 1e-5)[1:4]
    z = 1j * np.linalg.eigvals(a).imag.max()
    exact = by_elimination(a, b, c, np.ones((1, 1)), [z])
    refined = by_refinement(a, b, c, np.ones((1, 1)), z)[:, None]
    assert distances(exact, refined) < 1e-20 * gains(exact[0])


@pytest.mark.parametrize(
    ("system", "order", "count", "exact"),
    [(TWO_MASSES, 4, 2, (-8 + 1j) / 13), (SERVO, 6, 2, (-3 + 1j) / 650), (NETWORK, 3, 1, None)],
)
def test_a_multiple_pole_stays_together(system, order, count, exact):
    before = _core.count_reductions()
    reduced = balanced_truncation(*system)
    assert _core.count_reductions() - before == 1
    assert (len(reduced.A), kept(reduced)) == (order, count)
    assert_allclose(at(reduced, 1j), exact or at(system, 1j), rtol=1e-12)
    # The kept block is that of the given A, so the response is right far below the other poles.
    assert_allclose(at(reduced, 1e-7j), at(system, 1e-7j), rtol=1e-12)


def test_the_drop_in_keeps_the_pole_of_a_network():
    _, a, b, c, ns, _ = slycot.ab09md("C", "B", "N", 3, 1, 1, *NETWORK, nr=2)
    assert ns == 2
    assert at((a, b, c), 1j).item() == pytest.approx(0.0632589 - 0.3394026j, abs=1e-7)


@pytest.mark.parametrize("step", [0, 0.01])
@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("e_kind", ["none", "masses", "ill conditioned"])
def test_rigid_body_modes_with_e_and_complex_bases(e_kind, unit, step):
    rng = np.random.default_rng(0)
    a, b, c = (scipy.linalg.block_diag(x, y) for x, y in zip(TWO_MASSES, SERVO, strict=True))
    a = scipy.linalg.expm(step * a) if step else a
    basis = np.diag(np.where(np.arange(10) % 3, 1, unit))
    a, b, c = basis.conj().T @ a @ basis, basis.conj().T @ b, c @ basis
    e = np.eye(10) + np.diag(rng.random(9), 1) / 2 * (e_kind != "none")
    if e_kind == "ill conditioned":
        e[4] = e[3] + 1e-4 * e[4]
    options = {"E": None if e_kind == "none" else e, "discrete": bool(step)}
    reduced = balanced_truncation(e @ a, e @ b, c, **options)
    points = np.exp(1j * step * np.geomspace(0.3, 30, 5)) if step else 1j * np.geomspace(0.3, 30, 5)
    assert kept(reduced) == 4
    exact = at((a, b, c), points)
    assert gains(at(reduced, points) - exact).max() < 1e-7 * gains(exact).max()


def free_beam(elements, mass_damping):
    """Steel, 2 m long, in cubic elements, with Rayleigh damping and its mass matrix divided out."""
    h, n = 2 / elements, 2 * elements + 2
    stiffness, mass = np.zeros((2, n, n))
    for k in range(0, 2 * elements, 2):
        for whole, own in zip((stiffness, mass), models.beam_element(h, 1750, 7.8), strict=True):
            whole[k : k + 4, k : k + 4] += own
    forces = np.linalg.solve(mass, np.hstack([stiffness, 1e-5 * stiffness, np.eye(n, 1)]))
    a = np.vstack([np.eye(n, 2 * n, n), mass_damping * np.eye(n, 2 * n, n) + forces[:, :-1]])
    a[n:] *= -1
    return a, np.vstack([np.zeros((n, 1)), forces[:, -1:]]), np.eye(1, 2 * n, n - 2)


@pytest.mark.parametrize(("elements", "mass_damping"), [(6, 0.01), (16, 0.01), (16, 1), (20, 0.1)])
def test_a_free_beam_keeps_its_rigid_body_poles(elements, mass_damping):
    system = free_beam(elements, mass_damping)
    reduced = balanced_truncation(*system, order=12)
    assert kept(reduced) == 2
    assert reduced.error_bound < 3 * reduced.hankel_singular_values[12:].sum()
    points = 1j * np.array([mass_damping, 10 * mass_damping, 84, 230])
    exact = at(system, points)
    assert (gains(at(reduced, points) - exact) <= reduced.error_bound + 1e-8 * gains(exact)).all()


def test_the_residues_of_the_kept_poles_are_checked():
    plant = signal.lti(np.poly([-1, -1]), np.polymul(np.poly([0, 0, 0, -10, -20]), [1, 1, 100]))
    top, bottom, _ = signal.cont2discrete((plant.num, plant.den), 0.02)
    system = models.companion("", top[0], bottom, discrete=True)[1:4]
    points = np.exp(0.02j * np.array([0.1, 0.3, 1]))
    assert_allclose(
        at(balanced_truncation(*system, discrete=True), points), at(system, points), 1e-8
    )


@pytest.mark.parametrize(("integrators", "step"), [(3, 0.02), (2, 0.001)])
def test_a_sampled_transfer_function_keeps_all_its_integrators(integrators, step):
    top, bottom, _ = signal.cont2discrete(([1], np.poly([0] * integrators + [-1, -2])), step)
    system = models.companion("", top[0], bottom, discrete=True)[1:4]
    assert kept(balanced_truncation(*system, discrete=True)) == integrators


def test_a_stable_cluster_that_the_schur_form_scatters_is_reduced():
    reduced = balanced_truncation(*models.lags(40, 1)[1:4], order=10)
    assert (len(reduced.A), kept(reduced)) == (10, 0)
    assert abs(at(reduced, 0).item() - 1) <= reduced.error_bound < 2e-3


@pytest.mark.parametrize("step", [0.005, 0.05])
def test_states_near_the_level_of_rounding_stay_stable(step):
    system = signal.cont2discrete((*load_model("CDplayer")[:3], np.zeros((2, 2))), step, "bilinear")
    assert abs(np.linalg.eigvals(balanced_truncation(system).A)).max() < 1


def test_linfnorm_of_an_integrator_that_rounding_has_moved():
    a = [[-3, 2, 2e-16], [-1, 0, -4e-16], [0, 1, 1e-16]]
    with pytest.warns(lyapkit.IllConditionedWarning, match="within rounding of the boundary"):
        assert lyapkit.linfnorm(a, [1, 0, 0], [0, 0, 1])[0] > 1e14
    assert lyapkit.linfnorm(0, 0, 1, 2)[0] == 2


def test_undamped_poles_of_any_multiplicity_are_kept():
    system = signal.tf2ss([1, 3], np.polymul(np.poly([2j, -2j] * 3).real, [1, 7, 10]))
    reduced = balanced_truncation(system)
    assert (len(reduced.A), kept(reduced)) == (8, 6)
    assert_allclose(at(reduced, [0, 1j, 1.99j]), at(system, [0, 1j, 1.99j]), rtol=1e-9)


@pytest.mark.parametrize("unit", [1, 1j])
def test_many_unstable_poles_move_through_many_windows(unit):
    parts = np.random.default_rng(0).standard_normal((2, 152, 152))
    whole = parts[0] + (unit != 1) * unit * parts[1]
    a, b, c = whole[2:, 2:] / 12, whole[2:, :2], whole[:2, 2:]
    reduced = balanced_truncation(a, b, c)
    count = kept(reduced)
    assert count == np.sum(np.linalg.eigvals(a).real > 0)
    assert not np.tril(reduced.A[:count, :count], -2).any()
    assert gains(at(reduced, [0, 1j]) - at((a, b, c), [0, 1j])).max() <= reduced.error_bound
    assert reduced.error_bound < 1e-7 * lyapkit.linfnorm(a, b, c)[0]


@pytest.mark.parametrize("name", ["TF1", "TF3"])
def test_a_slow_pole_beside_integrators_does_not_cancel_against_them(name):
    plant = real_plant(f"{name}, sampled at 0.01")
    points = np.exp(0.01j * np.geomspace(0.01, 10, 7))
    exact, reduced = at(plant.model[1:4], points), Trial(plant).reduce()
    assert (gains(at(reduced, points) - exact) < 1e-8 * gains(exact)).all()


def test_the_bound_holds_at_a_resonance_that_rounding_moves():
    trial = Trial(real_plant("EB5, sampled at 0.01"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reduced = trial.reduce(tolerance=1e-2)
    assert distances(trial.exact, response(*reduced[:4], trial.points)).max() <= reduced.error_bound
    assert any("below rounding" in str(w.message) for w in caught) == (reduced.error_bound > 1e-2)


def test_a_tolerance_below_rounding_draws_a_warning():
    with pytest.warns(UserWarning, match="below rounding"):
        assert 1e-30 < balanced_truncation(*NETWORK, tolerance=1e-30).error_bound < 1e-14


def test_a_tolerance_near_rounding_is_met_by_measuring():
    model = models.springs(6, 30.0, 1e-2)
    trial = Trial(plants.Plant(model, np.linalg.eigvals(model.a), 0))
    tolerance = trial.reduce().error_bound / 3
    reduced = trial.reduce(tolerance=tolerance)
    error = distances(trial.exact, response(*reduced[:4], trial.points)).max()
    assert error <= reduced.error_bound <= tolerance


def test_a_tight_bound_holds_in_wide_precision():
    model = models.lex("CTLEX 4.1", 10, 3.15, 3.15)
    reduced = balanced_truncation(*model[1:4], order=5)
    exact = response(*model[1:4], 0.0, [0])
    assert distances(exact, response(*reduced[:4], [0])) <= reduced.error_bound


def test_match_dc_keeps_a_gain_far_below_the_peak():
    a, b, c = models.springs(4, 1.0, 1e-6)[1:4]
    a, b, c = scipy.linalg.block_diag(a, 2), np.vstack([b, [1]]), np.hstack([c, [[1]]])
    reduced = balanced_truncation(a, b, c, order=3, match_dc=True)
    assert_allclose(at(reduced, 0), at((a, b, c), 0), rtol=1e-13)


def test_ab09nd_truncates_up_to_tol2():
    system = -np.diag([1.0, 2, 4]), np.ones((3, 1)), np.ones((1, 3)), [[0]]
    _, a, _, _, d, *_ = slycot.ab09nd("C", "B", "N", 3, 1, 1, *system, tol1=0.1, tol2=0.1)
    assert (a.item(), d.item()) == (pytest.approx(-1.65500994), 0)


def test_a_changed_copy_keeps_the_time_base():
    reduced = balanced_truncation((0.5, 1, 1, 0, 0.1))
    assert reduced._replace(D=np.ones((1, 1))).dt == copy.copy(reduced).dt == 0.1


def test_the_norm_of_the_error_of_a_lightly_damped_model():
    a, b, c = real_plant("CM3").model[1:4]
    reduced = balanced_truncation(a, b, c, order=40)
    both = scipy.linalg.block_diag(a, reduced.A), np.vstack([b, reduced.B])
    both = *both, np.hstack([c, -reduced.C])
    gain, frequency = lyapkit.linfnorm(*both)
    points = 1j * np.append(frequency, np.linalg.eigvals(a).imag[::6])
    errors = distances(response(a, b, c, 0.0, points), response(*reduced[:4], points))
    assert errors[0] == pytest.approx(gain, rel=1e-8)
    assert errors.max() <= gain * (1 + 1e-8) <= reduced.error_bound
