"""Right values at the ends of the range, and where balancing would do harm."""

import warnings

import numpy as np
import pytest

import lyapkit
from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotResultWarning
from support.residuals import relative_difference

A = np.array([[-5.0, 3.0, 1.0], [-2.0, -4.0, 1.0], [1.0, 2.0, -6.0]])
E = np.array([[9.0, 1.0, 2.0], [-1.0, 11.0, 1.0], [2.0, 1.0, 10.0]])
B = np.array([[1.0], [2.0], [-3.0]])
Q = B @ B.T
EXTREMES = pytest.mark.parametrize("power", [-1070, 1020], ids=["subnormal", "huge"])


def assert_close(x, expected):
    assert relative_difference(x, expected) < 1e-14


@EXTREMES
@pytest.mark.parametrize("unit", [1, 1 + 1j])
@pytest.mark.parametrize("e", [None, E], ids=["standard", "pencil"])
def test_a_at_an_end_of_the_range(e, unit, power):
    a, q, b = unit * np.ldexp(A, power), np.ldexp(Q, power), np.ldexp(B, power // 2)
    expected = lyapkit.lyap(unit * A, Q, E=e)
    assert_close(lyapkit.lyap(a, q, E=e), expected)
    assert_close(lyapkit.lyap(a, q, E=e, refine=True), expected)
    assert_close(lyapkit.factorize(a, E=e).solve(q + 0j), expected)
    assert_close(lyapkit.lyapchol(a, b, E=e), lyapkit.lyapchol(unit * A, B, E=e))
    assert_close(
        lyapkit.hankel_singular_values(a, b, b.T, E=e),
        lyapkit.hankel_singular_values(unit * A, B, B.T, E=e),
    )


@EXTREMES
def test_pencil_at_an_end_of_the_range(power, dico):
    a, e, b, discrete = np.ldexp(A, power), np.ldexp(E, power), np.ldexp(B, power), dico == "D"
    found, expected = (lyapkit.factorize(x, E=y, discrete=discrete) for x, y in [(a, e), (A, E)])
    assert_close(found.cholesky(b), expected.cholesky(B))
    assert_close(np.sort_complex(found.eigenvalues), np.sort_complex(expected.eigenvalues))
    assert lyapkit.h2norm(a, b, B.T, E=e, discrete=discrete) == pytest.approx(
        lyapkit.h2norm(A, B, B.T, E=E, discrete=discrete), rel=1e-14
    )


def test_schur_form_beyond_the_range():
    a = np.array([[-3.0, -2.0], [-2.0, -3.0]])
    assert_close(lyapkit.lyap(np.ldexp(a, 1022), np.ldexp(-a, 1022)), np.eye(2) / 2)


def test_subnormal_a_in_the_drop_in():
    a, q, b = np.ldexp(A, -1070), np.ldexp(Q, -1070), np.ldexp(B.T, -535)
    assert_close(slycot.sb03md57(a, C=-q)[2], lyapkit.lyap(A, Q, trans=True))
    assert_close(slycot.sb03od(3, 1, a, None, b, "C")[0], lyapkit.lyapchol(A, B.T, trans=True))
    x = slycot.sg03ad("C", "X", "N", "N", "U", 3, a, E, None, None, -q)[4]
    assert_close(x, lyapkit.lyap(A, Q, E=E, trans=True))
    u = slycot.sg03bd(3, 1, a, E, None, None, b, "C")[0]
    assert_close(u, lyapkit.lyapchol(A, B.T, E=E, trans=True))


def test_zero_a_with_a_tiny_e():
    assert lyapkit.dlyap(0, 2.0**-1000, E=2.0**-1000) == 2.0**1000


def test_zero_operator_has_no_separation():
    assert lyapkit.factorize(-1e289, E=0).separation() == 0
    assert lyapkit.factorize(0).separation() == 0


def test_pair_of_a_huge_pencil():
    a, e = 1.7e308 * np.array([[-1.0, -1.0], [0.9, -1.0]]), np.array([[1.0, 0.5], [0.0, 1.0]])
    results = slycot.sg03ad("C", "S", "F", "N", "U", 2, a, 1e308 * e, *[np.eye(2)] * 3)
    alphar, alphai, beta = results[-3:]
    expected = np.linalg.eigvals(np.linalg.solve(e, a / 1e308))
    assert_close(np.sort_complex(alphar / beta + 1j * (alphai / beta)), np.sort_complex(expected))


def test_real_part_is_not_cancelled_by_a_huge_imaginary_one():
    assert_close(lyapkit.lyap(-1 + 1e300j, 1), [[0.5]])


def test_overflow_is_not_called_instability():
    with pytest.raises(OverflowError):
        lyapkit.lyapchol(-1e-320, 1e300, E=1e113)


@pytest.mark.parametrize("unit", [1, 1 + 0j])
@pytest.mark.parametrize("solve", [lyapkit.dlyap, lyapkit.dlyapchol])
def test_endless_growth_is_an_overflow_and_not_zero(solve, unit):
    rng = np.random.default_rng(0)
    a = np.triu(2.0 ** rng.integers(-1000, 1010, (64, 64)), 1) + np.eye(64) / 10
    with pytest.raises(OverflowError):
        solve(unit * a, np.ones((64, 64 if solve is lyapkit.dlyap else 1)), balance=False)


def test_zero_columns_of_b_beside_a_huge_coupling():
    a, b = np.eye(40) * 0.6, np.eye(1, 40)
    a[-2, -1] = 2.0**1020
    with pytest.warns(SlycotResultWarning):
        u, scale, _ = slycot.sb03od(40, 1, a, np.eye(40), b, "D", "F")
    assert_close(u / scale, 1.25 * b.T @ b)


@pytest.mark.parametrize(("a", "q", "x"), [(-(2.0**999), 2.0**-500, 0), (-2, 2.0**-1072, 5e-324)])
def test_refinement_of_a_solution_that_underflows(a, q, x):
    assert lyapkit.lyap(a, q, refine=True) == x


def test_refinement_with_a_huge_e():
    x = lyapkit.dlyap(A, np.ldexp(Q, 400), E=np.ldexp(E, 600), refine=True)
    assert_close(np.ldexp(x, 800), lyapkit.dlyap(0 * A, Q, E=E))


def test_refinement_with_a_subnormal_pencil():
    x = lyapkit.dlyap(2.0**-1029, 3 * 2.0**-1040, E=2.0**-1028, refine=True)
    assert x == 2.0**1018


def test_graded_complex_pencil_converges():
    rng = np.random.default_rng(0)
    for _ in range(40):
        a = (rng.standard_normal((4, 4)) / 8 - np.eye(4)) * [1e269, 1e-51, 1e-39, 1e-305]
        e = np.eye(4) + np.diag(rng.standard_normal(3) + 1j, 1)
        eigenvalues = lyapkit.factorize(a, E=e, balance=False).eigenvalues
        assert_close(eigenvalues.sum(), np.trace(np.linalg.solve(e, a)))


def wildly_graded(rng, n):
    shape = [(n, n), (n, 1), (1, n)][rng.integers(3)]
    matrix = np.ldexp(rng.standard_normal((n, n)), rng.integers(-1000, 1000, shape))
    return np.triu(matrix, -1) if rng.integers(2) else matrix


def test_graded_real_pencil_gets_its_schur_form():
    a = np.array([[-1e268, 1e-135, 0], [0, -1e-135, -2e-57], [0, 0, -1e-56]])
    for seed in range(40):
        e = np.linalg.qr(np.random.default_rng(seed).standard_normal((3, 3)))[0]
        with warnings.catch_warnings(action="ignore", category=SlycotResultWarning):
            s, _, q, z, *_ = slycot.sg03ad("C", "X", "N", "N", "U", 3, a, e, None, None, Q)
        assert_close(q @ s @ z.T, a)


def test_graded_complex_matrix_gets_its_schur_form():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        a = wildly_graded(rng, 5) + 0j
        b = 16 * abs(a).max()  # makes the equation well conditioned
        x = lyapkit.sylvester(a, b, b * np.ones(5), balance=False)
        assert_close(x, np.linalg.solve(a / b + np.eye(5), -np.ones((5, 1))))


def test_growth_through_far_from_normal_pairs_is_not_lost():
    rng = np.random.default_rng(0)
    for _ in range(20):
        a = np.triu(2.0 ** rng.integers(-500, 500, (40, 40)), 1) + np.eye(40) / 10
        a[range(1, 40, 2), range(0, 40, 2)] = -(2.0 ** rng.integers(-500, 500, 20))
        with pytest.raises(OverflowError):
            lyapkit.dlyap(a, np.ones((40, 40)), balance=False)


def nearly_zero():
    """Balancing scales this hard, although its discrete equation is all but X = Q."""
    return 1e-40 * np.array([[1, 1e20, 1], [1e-20, -2, 1e-20], [3, 1e20, 1]])


@pytest.mark.parametrize("trans", [False, True])
def test_balancing_that_would_do_harm_is_undone(trans):
    a = nearly_zero()
    assert_close(lyapkit.dlyap(a, E, trans=trans), E)
    assert_close(lyapkit.dlyap([a, a.T], E, trans=trans, refine=True)[1], E)
    assert_close(lyapkit.factorize(a, discrete=True).solve([Q, E], trans)[1], E)
    r = lyapkit.dlyapchol(a, E, trans=trans)
    assert_close(r.T @ r, E.T @ E if trans else E @ E.T)
    assert_close(lyapkit.sylvester(a.T if trans else a, -np.eye(3), E), E)
    assert_close(lyapkit.dlyap(a, 1e300 * E, trans=trans), 1e300 * E)
    assert 0.3 < lyapkit.diagnose(a, E, E, discrete=True, trans=trans).separation < 3


def test_balanced_solution_of_a_huge_operator_does_not_underflow():
    d = np.ldexp(1.0, [[0], [30], [60]])
    x = lyapkit.dlyap(np.ldexp(d * A / d.T, 600), np.ldexp(d * Q * d.T, 800))
    inverse = np.linalg.inv(A)
    assert_close(np.ldexp(x / d / d.T, 400), -inverse @ Q @ inverse.T)


def test_a_subnormal_sylvester_matrix_is_not_rounded_by_balancing():
    a = np.array([[-8.0, 0, -1, 0], [-345, 4, -57, 18], [4, 0, -1, -1], [-3, 0, 0, 0]])
    c, unit = np.array([[1.0], [-1], [7], [1]]), 2.0**-1074
    expected = np.linalg.solve(a, -c)
    np.testing.assert_allclose(lyapkit.sylvester(a * unit, 0, c * unit), expected, rtol=1e-12)
    np.testing.assert_allclose(lyapkit.sylvester(0, a.T * unit, c.T * unit), expected.T, rtol=1e-12)
