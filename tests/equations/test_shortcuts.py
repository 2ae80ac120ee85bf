"""Pencils without the QZ iteration, modal models, and the complex QR iteration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, eigvals

import lyapkit
from lyapkit import _core, slycot

EPS = np.finfo(float).eps


def gaussian(rng, n, unit=1):
    g = rng.standard_normal((2, n, n)) / np.sqrt(n)
    return g[0] if unit == 1 else (g[0] + 1j * g[1]) / np.sqrt(2)


def backward_error(a, e, x, q, discrete):
    size = np.linalg.norm(a, 2), np.linalg.norm(e, 2)
    if discrete:
        left, norm = a @ x @ a.conj().T - e @ x @ e.conj().T, size[0] ** 2 + size[1] ** 2
    else:
        left, norm = a @ x @ e.conj().T + e @ x @ a.conj().T, 2 * size[0] * size[1]
    return np.linalg.norm(left + q) / (norm * np.linalg.norm(x))


def rod(n, grading):
    """Linear finite elements for the heat equation, on a mesh of this grading."""
    h = np.geomspace(1, grading, n + 1)
    h /= h.sum()
    stiffness = np.diag(1 / h[:-1] + 1 / h[1:]) - np.diag(1 / h[1:-1], 1) - np.diag(1 / h[1:-1], -1)
    mass = np.diag(h[:-1] + h[1:]) / 3 + (np.diag(h[1:-1], 1) + np.diag(h[1:-1], -1)) / 6
    return -stiffness, mass


def check_all_solves(a, e, discrete, most):
    form = lyapkit.factorize(a, E=e, discrete=discrete)
    b = np.random.default_rng(0).standard_normal((len(a), len(a)))
    e = np.eye(len(a)) if e is None else e
    for trans, (left, mass) in (False, (a, e)), (True, (a.conj().T, e.conj().T)):
        r = form.cholesky(b.T[:2] if trans else b[:, :2], trans)
        assert backward_error(left, mass, r.conj().T @ r, b[:, :2] @ b[:, :2].T, discrete) < most
        for q in b @ b.T, b, b + 1j * b.T:
            assert backward_error(left, mass, form.solve(q, trans), q, discrete) < most
    gaps = abs(form.eigenvalues[:, None] - eigvals(a, e)).min(axis=0)
    assert gaps.max() < 1e-9 * abs(form.eigenvalues).max()
    return form


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(("n", "size"), [(1, 1), (2, 1e-30), (9, 1), (21, 1e40), (70, 3)])
def test_well_conditioned_e_is_divided_out(n, size, unit, dico):
    rng = np.random.default_rng(n)
    e = size * rng.permutation(np.eye(n) + 0.3 * gaussian(rng, n, unit))
    a = e @ (gaussian(rng, n, unit) / 4 - np.eye(n) / 2)
    assert check_all_solves(a, e, dico == "D", 30 * EPS)._form.is_divided()


@pytest.mark.parametrize(("n", "grading"), [(5, 1), (40, 1), (40, 10), (90, 10)])
def test_finite_elements_take_the_symmetric_eigensolver(n, grading, dico):
    a, e = rod(n, grading)
    if dico == "D":
        a, e = e, e - 0.01 * a
    form = check_all_solves(a, e, dico == "D", 100 * EPS)._form
    assert form.is_divided()
    assert_array_equal(form.matrices()[0], np.diag(form.matrices()[0].diagonal()))


def test_strongly_graded_mesh_is_left_to_qz():
    assert not check_all_solves(*rod(40, 1e5), False, 100 * EPS)._form.is_divided()


def test_units_of_a_mesh_do_not_matter():
    units = np.outer(*[2.0 ** np.arange(-20, 20)] * 2)
    a, e = rod(40, 1)
    form = lyapkit.factorize(a * units, E=e * units)
    assert form._form.is_divided()
    assert_allclose(form.solve(-2 * a * units) * units, np.linalg.inv(e), atol=1e-10)


@pytest.mark.parametrize("s", [1e3, 1e4, 1e5, 1e6])
def test_input_along_the_large_directions_of_a_definite_e(s):
    e = np.array([[s + 1, s], [s, s + 1]])
    assert_allclose(lyapkit.lyap(-e, 2 * e @ e, E=e), np.eye(2), atol=1e-9)


def test_ill_conditioned_e_is_left_to_qz():
    rng = np.random.default_rng(0)
    u, v = (np.linalg.qr(gaussian(rng, 12))[0] for _ in range(2))
    e = u * np.geomspace(1, 1e-3, 12) @ v
    a = e @ (gaussian(rng, 12) - 2 * np.eye(12))
    assert not check_all_solves(a, e, False, 10 * EPS)._form.is_divided()


def test_separation_is_that_of_the_pencil():
    form = lyapkit.factorize(-np.diag([1.0, 5]), E=np.diag([0.25, 2]))
    assert form._form.is_divided()
    assert form.separation() == pytest.approx(0.5)


@pytest.mark.parametrize("permuted", [False, True])
@pytest.mark.parametrize("kind", ["real", "complex", "symmetric", "pencil"])
@pytest.mark.parametrize("orders", [[2] * 40, [1, 2, 3] * 17, [1, 45, 2, 37]])
@pytest.mark.more
def test_modal_models(orders, kind, permuted, dico):
    rng = np.random.default_rng(len(orders))
    a = block_diag(*(gaussian(rng, k, 1j if kind == "complex" else 1) for k in orders))
    a = a + a.T if kind == "symmetric" else a
    a = 0.4 * a / np.linalg.norm(a, 2) - np.eye(len(a)) / 2
    order = rng.permutation(len(a)) if permuted else np.arange(len(a))
    a, e = a[np.ix_(order, order)], np.diag(rng.uniform(1, 2, len(a)))
    check_all_solves(a, e if kind == "pencil" else None, dico == "D", 20 * EPS)
    if kind in ("real", "symmetric"):
        c = np.ones_like(a)
        s, u, x, *_ = slycot.sb03md57(a, C=c, dico=dico)
        assert_allclose(u @ s @ u.T, a, atol=100 * EPS)
        assert backward_error(a.T, np.eye(len(a)), x, -c, dico == "D") < 20 * EPS


def test_distant_modes_that_cancel_are_found():
    a = np.kron(np.diag(np.arange(1.0, 41)), [[-1, 2], [-2, -1]])
    a[-2:, -2:] = -a[:2, :2]
    with pytest.raises(lyapkit.SingularEquationError):
        lyapkit.lyap(a, np.eye(80))


@pytest.mark.parametrize("n", [2, 3, 7, 40, 111])
@pytest.mark.parametrize("kind", ["dense", "cyclic", "graded", "jordan", "tiny", "huge"])
def test_complex_schur_form(n, kind):
    g = gaussian(np.random.default_rng(n), n, 1j)
    grades, basis = np.geomspace(1, 1e-100, n), np.linalg.qr(g)[0]
    a = {
        "dense": g,
        "cyclic": 1j * np.roll(np.eye(n), 1, axis=0),
        "graded": g * np.outer(grades, grades),
        "jordan": basis @ np.eye(n, k=1) @ basis.conj().T,
        "tiny": 1e-250 * g,
        "huge": 1e250 * g,
    }[kind]
    s, u = lyapkit.factorize(a, balance=False)._form.matrices()
    assert_array_equal(s, np.triu(s))
    assert abs(u.conj().T @ u - np.eye(n)).max() < 4 * n * EPS
    assert abs(u @ s @ u.conj().T - a).max() < 8 * n * EPS * abs(a).max()


@pytest.mark.parametrize("n", [2, 3, 10, 50, 79])
@pytest.mark.parametrize("kind", ["dense", "falling", "rising", "zero diagonal", "rank one"])
def test_small_symmetric_eigenvalues(n, kind):
    g, grades = gaussian(np.random.default_rng(n), n), np.geomspace(1, 1e-60, n)
    a = {
        "dense": g + g.T,
        "falling": (g + g.T) * np.outer(grades, grades),
        "rising": (g + g.T) * np.outer(grades, grades)[::-1, ::-1],
        "zero diagonal": np.eye(n, k=1) + np.eye(n, k=-1),
        "rank one": np.ones((n, n)),
    }[kind]
    s, u, _ = _core.limited_schur(np.asfortranarray(a), 400)
    assert_array_equal(s, np.diag(s.diagonal()))
    assert abs(u.T @ u - np.eye(n)).max() < 4 * n * EPS
    assert abs(u @ s @ u.T - a).max() < 8 * n * EPS * abs(a).max()
