"""`refine=True` against 150-digit solutions of the stored data."""

import numpy as np
import pytest

import lyapkit
from support.oracles import kronecker_matrix, stored_solution
from support.residuals import relative_difference

N = 4
SOLVE = {"C": lyapkit.lyap, "D": lyapkit.dlyap}


def problem(dico, gap, is_complex=False, has_e=False, seed=0):
    """One eigenvalue lies `gap` inside the stability boundary."""
    parts = np.random.default_rng(seed).standard_normal((2, 4, N, N))
    g, h, t, q = parts[0] + 1j * parts[1] if is_complex else parts[0]
    u = np.linalg.qr(g)[0]
    t = np.triu(t, 1) / 4 + np.diag([-gap if dico == "C" else 1 - gap, -0.3, -0.5, -0.7])
    e = np.eye(N) + h / 8 if has_e else None
    a = u @ t @ u.conj().T
    return a if e is None else e @ a, e, q


def precise(a, e, q, dico, adjoint=False):
    if adjoint:
        a, e = (None if x is None else x.conj().T for x in (a, e))
    return stored_solution(a, e, q, dico=dico).high


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_full_precision_at_a_condition_number_of_1e12(dico, is_complex, has_e, adjoint):
    a, e, general = problem(dico, 1e-12, is_complex, has_e)
    operator = kronecker_matrix(a, e=e, dico=dico)
    assert np.linalg.cond(operator) > 5e11
    shared = lyapkit.factorize(a, E=e, discrete=dico == "D")
    for q in (general, general + general.conj().T):
        exact = precise(a, e, q, dico, adjoint)
        assert relative_difference(shared.solve(q, adjoint), exact) < 1e-11
        x = SOLVE[dico](a, q, E=e, trans=adjoint, refine=True)
        assert relative_difference(x, exact) < 1e-14
        assert q is general or np.array_equal(x, x.conj().T)
        assert relative_difference(shared.solve(q, adjoint, refine=True), exact) < 1e-14


@pytest.mark.parametrize("size", [1e-300, 1.0, 1e250])
def test_mixed_units_and_extreme_sizes(dico, size):
    a, _, q = problem(dico, 1e-11)
    d = np.exp2([[20], [-20], [7], [0]])
    x = SOLVE[dico](d * a / d.T, (1j * size * q) * (d * d.T * 2.0**40), refine=True)
    exact = precise(a, None, 1j * size * q, dico)
    assert relative_difference(x / (d * d.T * 2.0**40), exact) < 1e-14


def test_stack_names_the_equation_that_the_data_do_not_determine():
    good, _, q = problem("C", 1e-10)
    u = np.linalg.qr(q)[0]
    hopeless = u @ (1e3 * np.eye(N, k=1) - np.eye(N) / 10) @ u.T
    with pytest.warns(
        lyapkit.IllConditionedWarning, match="not determine the result at index 1"
    ) as caught:
        x = lyapkit.lyap([good, hopeless], q, refine=True)
    assert [warning.filename for warning in caught] == [__file__]
    assert relative_difference(x[0], precise(good, None, q, "C")) < 1e-14
    assert np.isfinite(x).all()


def test_trivial_and_bad_input():
    assert not lyapkit.lyap(-np.eye(2), np.zeros((2, 2)), refine=True).any()
    assert lyapkit.dlyap(np.zeros((0, 0)), np.zeros((0, 0)), refine=True).shape == (0, 0)
    with pytest.raises(lyapkit.SingularEquationError):
        lyapkit.dlyap(1, 1, refine=True)
    with pytest.raises(ValueError, match="A must be finite"):
        lyapkit.lyap(np.nan, 1, refine=True)
