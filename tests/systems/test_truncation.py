"""`balanced_truncation`, and the forms in which the functions of systems take a system."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy import signal
from scipy.linalg import block_diag

import lyapkit
from lyapkit import balanced_truncation
from support.models import load_model


def stable_system(n, unit=1, seed=0):
    """It is stable in either time."""
    parts = np.random.default_rng(seed).standard_normal((2, n + 2, n + 3))
    whole = parts[0] + (unit != 1) * unit * parts[1]
    a = 0.4 * whole[:n, :n] / abs(np.linalg.eigvals(whole[:n, :n])).max() - np.eye(n) / 2
    return a, whole[:n, n:], whole[n:, :n], whole[n:, n:]


def response(system, z):
    a, b, c, d = system[:4]
    return c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d


def distance(one, other, discrete):
    a, b = block_diag(one[0], other[0]), np.vstack([one[1], other[1]])
    return lyapkit.linfnorm(
        a, b, np.hstack([one[2], -other[2]]), one[3] - other[3], discrete=discrete
    )[0]


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("match_dc", [False, True])
@pytest.mark.parametrize("order", [0, 3])
def test_error_lies_between_its_bounds(order, match_dc, has_e, unit, dico):
    discrete, (a, b, c, d) = dico == "D", (system := stable_system(8, unit))
    e = np.eye(8) + np.eye(8, k=1) / 2 if has_e else np.eye(8)
    options = {
        "order": order,
        "match_dc": match_dc,
        "E": e if has_e else None,
        "discrete": discrete,
    }
    reduced = balanced_truncation(e @ a, e @ b, c, d, **options)
    values = lyapkit.hankel_singular_values(a, b, c, discrete=discrete)
    assert_allclose(reduced.hankel_singular_values, values, rtol=1e-9)
    assert reduced.error_bound == pytest.approx(2 * values[order:].sum())
    assert values[order] <= distance(system, reduced, discrete) <= reduced.error_bound
    if match_dc:
        assert_allclose(response(reduced, discrete), response(system, discrete), rtol=1e-11)
    if match_dc or not discrete:
        for gramian in lyapkit.gramians(*reduced[:3], discrete=discrete):
            assert_allclose(gramian, np.diag(values[:order]), atol=1e-11 * values[0])


def test_tolerance_takes_the_least_order():
    system = stable_system(12)
    reduced = balanced_truncation(system, tolerance=0.01)
    assert (
        reduced.error_bound
        <= 0.01
        < balanced_truncation(system, order=len(reduced.A) - 1).error_bound
    )


@pytest.mark.parametrize("unit", [1, 1j])
def test_unstable_modes_are_kept(unit, dico):
    discrete, (a, b, c, d) = dico == "D", stable_system(9, unit)
    a[3:, :3], a[:3, :3] = 0, [[discrete, 1, 1], [0, 1, 2], [0, -2, 1]]
    a[3:, 3:] = stable_system(6, unit)[0]
    basis = np.linalg.qr(stable_system(9, seed=1)[0])[0]
    system = basis.T @ a @ basis, basis.T @ b, c @ basis, d
    reduced = balanced_truncation(system, order=6, discrete=discrete)
    assert np.isinf(reduced.hankel_singular_values).tolist() == [True] * 3 + [False] * 6
    poles = np.linalg.eigvals(reduced.A)
    assert abs(poles[:, None] - [discrete, 1 + 2j, 1 - 2j]).min(axis=0).max() < 1e-10
    for z in np.exp(1j * np.linspace(0.1, 3, 9)) if discrete else 1j * np.geomspace(0.01, 10, 9):
        assert np.linalg.norm(response(system, z) - response(reduced, z), 2) <= reduced.error_bound
    with pytest.warns(UserWarning, match="raised to 3"):
        assert len(balanced_truncation(system, order=1, discrete=discrete).A) == 3


def test_warnings_about_the_order():
    with pytest.warns(UserWarning, match="lowered to 1"):
        assert len(balanced_truncation(-np.eye(3), np.ones(3), np.ones(3), order=2).A) == 1
    twins = -np.eye(2), np.eye(2), np.eye(2)
    with pytest.warns(UserWarning, match="between equal"):
        balanced_truncation(*twins, order=1)
    assert len(balanced_truncation(*twins, tolerance=1.5).A) == 2


@pytest.mark.parametrize(
    "options", [{"order": -1}, {"order": 1.5}, {"tolerance": np.nan}, {"order": 1, "tolerance": 1}]
)
def test_bad_choice(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        balanced_truncation(-1, 1, 1, **options)


@pytest.mark.parametrize(
    ("design", "arguments", "analog"),
    [
        (signal.butter, (8, 6000), True),
        (signal.cheby1, (6, 1, 0.05), False),
        (signal.butter, (8, 0.05), False),
    ],
)
def test_filter_in_companion_form_keeps_its_values(design, arguments, analog):
    b, a = design(*arguments, analog=analog)
    top = np.eye(len(a) - 1, k=-1)
    top[0] = -a[1:]
    b = np.pad(b, (len(a) - len(b), 0))
    system = top, np.eye(len(top), 1), b[1:] - b[0] * a[1:], b[0]
    reduced = balanced_truncation(system, discrete=not analog)
    for gramian in lyapkit.gramians(*reduced[:3], discrete=not analog):
        assert_allclose(gramian, np.diag(reduced.hankel_singular_values), atol=1e-8)


@pytest.mark.parametrize(("name", "order"), [("build", 20), ("CDplayer", 12), ("heat-disc", 4)])
def test_models(name, order):
    model = load_model(name)
    reduced = balanced_truncation(*model[:3], order=order, discrete=model.dico == "D")
    assert reduced.error_bound == pytest.approx(2 * model.hsv[order:].sum(), rel=1e-4)
    assert distance((*model[:3], 0), reduced, model.dico == "D") <= reduced.error_bound


def test_result_keeps_its_time_base():
    reduced = balanced_truncation(signal.dlti([1, 2], [1, 0, 0.25], dt=0.1))
    assert pickle.loads(pickle.dumps(reduced)).to_scipy().dt == 0.1
    assert len(reduced) == 6
    assert balanced_truncation(-1, 1, 1).to_scipy().dt is None


def test_transfer_functions_and_tuples():
    assert lyapkit.h2norm((-2, 2, 4, 0)) == 4
    assert lyapkit.h2norm((0, 1, 4, 3, 0.1)) == 5
    polynomials = signal.dlti([1, -1.45, 0.475], [1, -1, 0.25])
    for system in polynomials, signal.dlti([0.5, 0.95], [0.5, 0.5], 1):
        assert lyapkit.h2norm(system) == pytest.approx(np.sqrt(1.27), rel=1e-14)
    assert lyapkit.h2norm(signal.lti([[3], [4]], [2, 1])) == pytest.approx(2.5)
    with pytest.raises(ValueError, match="must be proper"):
        lyapkit.hinfnorm(signal.lti([1, 0, 0], [1, 1]))


def test_roots_keep_their_accuracy():
    """As polynomials this filter would not even be stable."""
    roots = signal.cheby1(16, 1, 0.02, output="zpk")
    assert lyapkit.hinfnorm(signal.dlti(*roots)) == pytest.approx(1, rel=1e-8)
    assert lyapkit.h2norm(signal.lti([], [-2 + 1j], 4)) == pytest.approx(2)


def heat(n):
    a = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n), format="csc") * (n + 1) ** 2
    return a, np.eye(n, 1) * (n + 1) ** 2, np.ones((1, n)) / n


@pytest.mark.parametrize("match_dc", [False, True])
def test_low_rank_route_agrees_with_the_dense_one(match_dc, dico):
    (a, b, c), options = heat(50), {"discrete": dico == "D"}
    if dico == "D":
        a, options["E"] = scipy.sparse.identity(50), scipy.sparse.identity(50) - a / 100
    dense, sparse = (
        balanced_truncation(a, b, c, order=4, match_dc=match_dc, lowrank=flag, **options)
        for flag in (False, True)
    )
    assert_allclose(response(sparse, 2j), response(dense, 2j), rtol=1e-6)
    values = lyapkit.hankel_singular_values(a, b, c, lowrank=True, **options)
    assert_allclose(values[:6], dense.hankel_singular_values[:6], atol=1e-9 * values[0])
    norms = (lyapkit.h2norm(a, b, c, lowrank=flag, **options) for flag in (False, True))
    assert_allclose(*norms, rtol=1e-8)


def test_low_rank_route_on_a_stiff_model_does_not_warn():
    a, _, c = heat(500)
    eigenvalues, modes = np.linalg.eigh(a.toarray())
    weights = (c @ modes)[0] ** 2
    exact = np.sqrt(weights @ (-1 / np.add.outer(eigenvalues, eigenvalues)) @ weights)
    assert lyapkit.h2norm(a, c.T, c, lowrank=True) == pytest.approx(exact, rel=1e-8)


def test_low_rank_route_finds_the_states_that_the_units_hide():
    a, b, c, _ = signal.tf2ss(*signal.butter(8, 100, analog=True))
    exact = np.sqrt(100 / 16 / np.sin(np.pi / 16))
    assert lyapkit.h2norm(a, b, c, lowrank=True) == pytest.approx(exact, rel=1e-9)


@pytest.mark.unsanitized("its order is 30,000")
def test_large_sparse_model(monkeypatch):
    a = scipy.sparse.diags([1.0, -2.5, 1.0], [-1, 0, 1], (30000, 30000))
    b = np.eye(30000, 1)
    reduced = balanced_truncation(a, b, b.T, order=3, match_dc=True)
    assert response(reduced, 0).item() == pytest.approx(0.5, rel=1e-12)
    monkeypatch.setattr("lyapkit._common.arrays._physical_memory", lambda: 2**34)
    with pytest.raises(MemoryError, match="lyap_lowrank"):
        lyapkit.lyapchol(a, b)


@pytest.mark.parametrize("match_dc", [False, True])
def test_a_complex_d_leaves_the_other_matrices_real(match_dc):
    a, b, c = np.diag([-1.0, -2, -30]), np.ones((3, 1)), np.ones((1, 3))
    real = lyapkit.balanced_truncation(a, b, c, 1, order=2, match_dc=match_dc)
    reduced = lyapkit.balanced_truncation(a, b, c, 1 + 2j, order=2, match_dc=match_dc)
    assert [x.dtype for x in reduced[:3]] == [float] * 3
    assert np.array_equal(reduced.A, real.A)
    assert np.array_equal(reduced.D, real.D + 2j)
