"""sb02md, sb02mt, sb02od and sg02ad, beside slycot's and against their definitions."""

import warnings

import numpy as np
import pytest
import slycot as theirs
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigvals

import lyapkit
from lyapkit import slycot
from lyapkit.slycot.exceptions import (
    SlycotArithmeticError,
    SlycotParameterError,
    SlycotResultWarning,
)
from support.riccati import random_problem, regulated_plants, relative_error

EPS = np.finfo(float).eps
sorts = pytest.mark.parametrize("sort", "SU")


def both(name, *arguments, **keywords):
    """Ours must leave its arguments alone, and give slycot's shapes."""
    given = [np.array(x, order="F") if isinstance(x, np.ndarray) else x for x in arguments]
    ours = getattr(slycot, name)(*given, **keywords)
    np.testing.assert_equal(given, list(arguments))
    other = getattr(theirs, name)(*given, **keywords)
    assert [np.shape(x) for x in ours] == [np.shape(x) for x in other]
    return ours, other


def assert_same_halves(w, other, tolerance):
    for mine, given in zip(np.split(w, 2), np.split(other, 2), strict=True):
        assert (abs(mine[:, None] - given).min(axis=0) <= tolerance * abs(given)).all()


def assert_ordered_pencil(s, t, w):
    n = len(w) // 2
    assert not np.tril(s, -2).any()
    assert not np.tril(t, -1).any()
    halves = [eigvals(s[k : k + n, k : k + n], t[k : k + n, k : k + n]) for k in (0, n)]
    assert_same_halves(w, np.concatenate(halves), 1e-9)


@sorts
@pytest.mark.parametrize("scal", "NG")
@pytest.mark.parametrize(("dico", "hinv", "uplo"), ["CDU", "CIL", "DDL", "DIU"])
@pytest.mark.parametrize("weight", [0.01, 10])
def test_sb02md(weight, dico, hinv, uplo, scal, sort):
    A, B, Q, *_ = random_problem(5, 3, False).values()
    G, Q = ((np.triu if uplo == "U" else np.tril)(x) for x in (B @ B.T, weight * Q))
    (X, rcond, w, S, U, inverse), other = both("sb02md", 5, A, G, Q, dico, hinv, uplo, scal, sort)
    assert relative_error(X, other[0]) < 1e-9
    assert 0.1 < rcond / other[1] < 10
    assert w.dtype == complex
    assert_same_halves(w, other[2], 1e-6)
    assert_allclose(U.T @ U, np.eye(10), atol=1e-14)
    assert relative_error(U @ S @ U.T, other[4] @ other[3] @ other[4].T) < 1e-12
    assert not np.tril(S, -2).any()
    assert_same_halves(
        np.concatenate([eigvals(S[:5, :5]), eigvals(S[5:, 5:])]),
        np.concatenate([eigvals(other[3][:5, :5]), eigvals(other[3][5:, 5:])]),
        1e-8,
    )
    assert_allclose(inverse, other[5], rtol=1e-10)


@sorts
@pytest.mark.parametrize("weight", [1e-6, 1, 1e6])
def test_hamiltonian_forms_of_plants(weight, sort):
    """Most take the symplectic basis, and the rest must notice that it is spoilt."""
    symplectic = []
    for name, A, B in regulated_plants(False):
        n, G = len(A), B @ B.T
        if n > 20:
            continue
        try:
            with warnings.catch_warnings(action="error"):
                _, _, _, S, U, _ = slycot.sb02md(n, A, G, weight * np.eye(n), "C", sort=sort)
        except (SlycotArithmeticError, SlycotResultWarning):
            continue  # the solves are judged in tests/riccati
        H, level = np.block([[A, -G], [-weight * np.eye(n), -A.T]]), 20 * (n + 4) * EPS
        assert relative_error(U.T @ U, np.eye(2 * n)) < level, name
        assert relative_error(U @ S @ U.T, H) < level, name
        assert not np.tril(S, -2).any(), name
        assert not S[n:, :n].any(), name
        symplectic.append(np.array_equal(U[:n, :n], U[n:, : n - 1 : -1]))
    assert len(symplectic) > 30
    assert any(symplectic)
    assert not all(symplectic)


@sorts
@pytest.mark.parametrize(("dico", "hinv"), ["CI", "DI", "DD"])
def test_eigenvalues_follow_the_diagonal(dico, hinv, sort):
    A, B, Q, *_ = random_problem(7, 3, dico == "D").values()
    _, _, w, S, *_ = slycot.sb02md(7, A, B @ B.T, Q, dico, hinv, sort=sort)
    own = 1 / w.conj() if hinv == "D" else w
    assert_allclose(own.real, S.diagonal(), rtol=1e-8)
    assert_array_equal(own.imag[:-1] > 0, S.diagonal(-1) != 0)


@pytest.mark.parametrize("routine", ["sb02md", "sb02od"])
def test_pairs_with_equal_real_parts_stay_together(routine):
    """With proportional damping, every pole of this chain of masses has the same real part."""
    one = np.eye(5)
    A = np.block([[0 * one, one], [np.eye(5, k=1) + np.eye(5, k=-1) - 2 * one, -0.1 * one]])
    B = np.vstack([0 * one, one])
    if routine == "sb02md":
        _, _, w, S, _, _ = slycot.sb02md(10, A, B @ B.T, B @ B.T, "C")
    else:
        _, _, w, S, T = slycot.sb02od(10, 5, A, B, B @ B.T, one, "C")
        S = np.linalg.solve(T[:20], S[:20, :20])
    blocks = [np.sort(eigvals(S[k : k + 2, k : k + 2]).imag)[::-1] for k in range(0, 20, 2)]
    assert_allclose(w.imag, np.concatenate(blocks), rtol=1e-10)


def test_weights_at_the_top_of_the_range():
    X, _, w, *_ = slycot.sb02md(1, [[0]], [[2.0**-1021]], [[2.0**1023]], "C")
    assert_allclose([X.item(), *w], [2.0**1022, -2, 2], rtol=1e-9)


@pytest.mark.parametrize("routine", ["sb02md", "sg02ad"])
def test_forms_of_an_ill_conditioned_solution(routine):
    """The rounding of this X is too coarse to split the Hamiltonian matrix."""
    A, B, Q, *_ = random_problem(14, 1, False).values()
    A += np.eye(14)
    H = np.block([[A, -B @ B.T], [-Q, -A.T]])
    if routine == "sb02md":
        X, _, _, S, U, _ = slycot.sb02md(14, A, B @ B.T, Q, "C")
    else:
        modes = "C", "G", "N", "U", "Z", "N", "S", "N"
        _, X, *_, S, T, U, _ = slycot.sg02ad(*modes, 14, 0, 0, A, np.eye(14), B @ B.T, Q, 0, 0)
        S = np.linalg.solve(T, S)
    assert np.linalg.cond(X) > 1e7
    assert relative_error(U @ S @ U.T, H) < 1e-13
    assert eigvals(S[:14, :14]).real.max() < 0


@pytest.mark.parametrize("uplo", "UL")
@pytest.mark.parametrize("jobl", "ZNX")
@pytest.mark.parametrize("kind", ["definite", "indefinite", "factor"])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (4, 3), (90, 5)])
def test_sb02mt(n, m, kind, jobl, uplo):
    A, B, Q, R, L, _ = random_problem(n, m, False).values()
    R = R - 1.1 * np.diag(R.diagonal()) * (kind == "indefinite")
    modes = {"fact": "C" if kind == "factor" else "N", "jobl": jobl, "uplo": uplo}
    for ours, other in zip(*both("sb02mt", n, m, B, R, A, Q, L, **modes), strict=True):
        assert_allclose(ours, other, atol=1e-11)
        assert np.asarray(ours).dtype == np.asarray(other).dtype


@sorts
@pytest.mark.parametrize("fact", "NCDB")
@pytest.mark.parametrize("has_l", [False, True])
def test_sb02od(has_l, fact, sort, dico):
    A, B, Q, R, L, _ = random_problem(4, 2, dico == "D").values()
    rng = np.random.default_rng(0)
    Q = rng.standard_normal((6, 4)) if fact in "CB" else Q
    R = rng.standard_normal((6, 2)) if fact in "DB" else R
    options = {"L": L / 9 if has_l else None, "fact": fact, "sort": sort}
    (X, rcond, w, S, T), other = both("sb02od", 4, 2, A, B, Q, R, dico, **options)
    assert relative_error(X, other[0]) < 1e-9
    assert 0 < rcond <= 1
    assert_same_halves(w, other[2], 1e-6)
    assert_ordered_pencil(S, T, w)


@sorts
@pytest.mark.parametrize(("jobb", "jobl"), ["BZ", "BN", "GZ"])
def test_sg02ad(jobb, jobl, sort, dico):
    A, B, Q, R, L, E = random_problem(4, 2, dico == "D").values()
    matrices = A, E, B @ B.T if jobb == "G" else B, Q, R, L if jobl == "N" else np.nan * L
    ours, other = both("sg02ad", dico, jobb, "N", "U", jobl, "N", sort, "R", 4, 2, 0, *matrices)
    _, X, real, imaginary, beta, S, T, U, iwarn = ours
    assert relative_error(X, other[1]) < 1e-9
    assert iwarn == 0
    assert_same_halves((real + 1j * imaginary) / beta, (other[2] + 1j * other[3]) / other[4], 1e-8)
    assert_ordered_pencil(S, T, (real + 1j * imaginary) / beta)
    assert relative_error(U[4:, :4], X @ E @ U[:4, :4]) < 1e-11


@pytest.mark.parametrize("fact", "CDB")
def test_sg02ad_takes_factors(fact):
    """slycot is no oracle in these modes."""
    A, B, Q, R, L, E = random_problem(4, 2, False).values()
    C, D = np.split(np.random.default_rng(0).standard_normal((5, 6)), [4], axis=1)
    q, r = (C, C.T @ C) if fact in "CB" else (Q, Q), (D, D.T @ D) if fact in "DB" else (R, R)
    X = slycot.sg02ad("C", "B", fact, "L", "Z", "G", "S", "N", 4, 2, 5, A, E, B, q[0], r[0], L)[1]
    assert_allclose(X, lyapkit.care(A, B, q[1], r[1], E=E).X, rtol=1e-12)


@pytest.mark.parametrize("weight", [1e8, 1e-40, 1e40])
def test_weights_that_slycot_gets_wrong(weight):
    A, B, Q, R, L, E = random_problem(5, 2, False).values()
    X, closed_loop, _ = lyapkit.care(A, B, Q, R)
    G = slycot.sb02mt(5, 2, B, weight * R)[-1]
    x, _, w, *_ = slycot.sb02md(5, A, G, weight * Q, "C")
    assert_allclose(x / weight, X, rtol=1e-11)
    assert_allclose(np.sort_complex(w[:5]), np.sort_complex(closed_loop), rtol=1e-11)
    modes = "D", "B", "N", "U", "N", "N", "S", "R"
    x = slycot.sg02ad(*modes, 5, 2, 0, A, E, B, weight * Q, weight * R, weight * L)[1]
    assert_allclose(x / weight, lyapkit.dare(A, B, Q, R, S=L, E=E).X, rtol=1e-11)


def test_singular_a_and_r():
    X, _, w, *_ = slycot.sb02od(
        n=2, m=1, A=[[0, 1], [0, 0]], B=[[0], [1]], Q=np.eye(2), R=[[0]], dico="d"
    )
    assert_allclose(X, np.diag([1, 2]), atol=1e-15)
    assert_array_equal(abs(w) < 1, [True, True, False, False])


ONE, ZERO = np.ones((1, 1)), np.zeros((1, 1))
MODES = "C", "B", "N", "U", "Z", "N", "S", "R", 1, 1, 0


@pytest.mark.parametrize(
    ("name", "arguments", "info"),
    [
        ("sb02md", (1, ZERO, ONE, ONE, "D"), 1),
        ("sb02md", (1, ZERO, ONE, -ONE, "C"), 4),
        ("sb02md", (1, ONE, ZERO, ONE, "C"), 5),
        ("sb02md", (1, ONE, ONE, ONE, "X"), -1),
        ("sb02mt", (2, 2, np.eye(2), np.zeros((2, 2))), 2),
        ("sb02mt", (2, 2, np.eye(2), np.diag([1, 1e-20])), 3),
        ("sb02mt", (1, 1, ONE, ONE, None, None, None, "X"), -3),
        ("sb02mt", (1, 1, ONE, ONE, None, None, None, "N", "N"), -7),
        ("sb02od", (1, 1, ZERO, ONE, -ONE, ONE, "C"), 5),
        ("sb02od", (1, 1, ONE, ONE, ONE, ZERO, "C"), 5),
        ("sb02od", (1, 1, ONE, ZERO, ONE, ONE, "C"), 6),
        ("sg02ad", (*MODES, ONE, ZERO, ONE, ONE, ONE, ZERO), 5),
        ("sg02ad", (*MODES, ONE, ONE, ZERO, ONE, ONE, ZERO), 7),
    ],
)
def test_info_is_slycots(name, arguments, info):
    with pytest.raises(SlycotArithmeticError if info > 0 else SlycotParameterError) as ours:
        getattr(slycot, name)(*arguments)
    with pytest.raises(theirs.exceptions.SlycotError) as other:
        getattr(theirs, name)(*(np.copy(x) if np.ndim(x) else x for x in arguments))
    assert ours.value.info == other.value.info == info


def test_closed_loop_on_the_boundary_warns():
    with pytest.warns(SlycotResultWarning, match="imaginary axis"):
        X = slycot.sb02md(2, np.diag([0, -1]), np.eye(2), np.diag([0, 3]), "C")[0]
    assert_allclose(X, np.diag([0, 1]), atol=1e-8)


def test_bad_matrices_are_named():
    with pytest.raises(SlycotParameterError, match="G must be finite"):
        slycot.sb02md(1, ONE, np.nan * ONE, ONE, "C")
    with pytest.raises(SlycotParameterError, match=r"B must have shape \(2, 1\)"):
        slycot.sb02od(2, 1, np.eye(2), np.ones((1, 2)), np.eye(2), ONE, "C")


@pytest.mark.parametrize("dico", "CD")
def test_a_mode_of_none_is_the_default(dico):
    A, B, Q, R, *_ = random_problem(3, 2, dico == "D").values()
    for name, arguments, names, place in (
        ("sb02md", (3, A, B @ B.T, np.triu(Q), dico), ["hinv", "uplo", "scal", "sort"], 0),
        ("sb02mt", (3, 2, B, np.triu(R)), ["uplo"], -1),
        ("sb02od", (3, 2, A, B, np.triu(Q), R, dico), ["uplo", "sort", "tol"], 0),
    ):
        ours, other = both(name, *arguments, **dict.fromkeys(names))
        assert relative_error(ours[place], other[place]) < 1e-9
