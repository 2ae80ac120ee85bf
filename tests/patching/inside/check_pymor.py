"""pyMOR on our solver objects, and on its default solvers after `patch()`."""

import numpy as np
import pytest
from counting import HAS_SLYCOT, counted_calls
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor
from pymor.solvers.matrix_equations import default, utils
from pymor.solvers.matrix_equations.default import MatrixEquationSolvers
from pymor.solvers.matrix_equations.equations import LyapunovEquation

import lyapkit
from lyapkit.pymor import DenseLyapunovSolver, FactorLyapunovSolver
from lyapkit.slycot.exceptions import SlycotArithmeticError

equation_of = LyapunovEquation.from_matrices
both_solvers = pytest.mark.parametrize("solver", [DenseLyapunovSolver(), FactorLyapunovSolver()])
with_and_without_e = pytest.mark.parametrize("generalized", [False, True])


@with_and_without_e
@pytest.mark.parametrize("trans", [False, True])
@pytest.mark.parametrize("cont_time", [False, True])
@pytest.mark.parametrize("inputs", [2, 9])
def test_against_a_kronecker_solve(generalized, trans, cont_time, inputs):
    rng = np.random.default_rng(1)
    a = np.asfortranarray(0.1 * rng.standard_normal((6, 6)) - 0.5 * np.eye(6))
    e = np.asfortranarray(np.eye(6) + 0.05 * generalized * rng.standard_normal((6, 6)))
    b = rng.standard_normal((6, inputs))
    kronecker = np.kron(a, e) + np.kron(e, a) if cont_time else np.kron(a, a) - np.kron(e, e)
    expected = np.linalg.solve(kronecker.T if trans else kronecker, -(b @ b.T).ravel())
    equation = equation_of(a, e if generalized else None, b.T if trans else b, trans, cont_time)

    factors = [equation.solve_lr(FactorLyapunovSolver()).to_numpy()]
    solutions = [equation.solve(DenseLyapunovSolver())]
    with counted_calls() as calls, lyapkit.patch():
        factors.append(equation.solve_lr().to_numpy())
        solutions.append(equation.solve())
    assert calls == {"lyapchol" if cont_time else "dlyapchol": 2}
    for x in solutions + [z @ z.T for z in factors]:
        assert_allclose(x.ravel(), expected, rtol=0, atol=1e-13 * np.abs(expected).max())


@both_solvers
@with_and_without_e
@pytest.mark.parametrize("eigenvalues", [(2.0, -1.0), (1.0, -1.0), (0.0, -1.0)])
def test_unstable_and_singular_problems_raise(solver, generalized, eigenvalues):
    equation = equation_of(
        np.diag(eigenvalues), np.eye(2) if generalized else None, np.ones((2, 1))
    )
    with pytest.raises(SlycotArithmeticError, match=r"stable|singular"):
        solver.solve(equation)


def test_an_unstable_equation_is_solved_on_request():
    equation = equation_of(np.eye(1), None, np.full((1, 1), 2.0))
    assert equation.solve(DenseLyapunovSolver(require_stable=False)) == -2


@with_and_without_e
def test_the_top_of_the_range(generalized):
    def scalar(a, b):
        return equation_of(np.array([[a]]), np.eye(1) if generalized else None, np.array([[b]]))

    assert_allclose(scalar(-0.5, 1.3e154).solve(DenseLyapunovSolver()), 1.69e308)
    assert_allclose(scalar(-0.5, 1.7e308).solve_lr(FactorLyapunovSolver()).to_numpy(), 1.7e308)
    for solver, b in ((DenseLyapunovSolver(), 1e154), (FactorLyapunovSolver(), 1e308)):
        with pytest.raises(SlycotArithmeticError, match="too large"):
            solver.solve(scalar(-1e-4, b))


@pytest.mark.parametrize(("a", "b", "x"), [(-5e99, 1e200, 1e300), (-5e-201, 1e-200, 1e-200)])
def test_b_may_have_a_square_that_is_out_of_range(a, b, x):
    equation = equation_of(np.array([[a]]), None, np.array([[b]]))
    assert_allclose(equation.solve(DenseLyapunovSolver()), x)


@pytest.mark.parametrize(("a", "b", "x"), [(5e99, 1e200, -1e300), (5e-201, 1e-200, -1e-200)])
def test_so_it_may_without_a_factor(a, b, x):
    equation = equation_of(np.array([[a]]), None, np.array([[b]]))
    assert_allclose(equation.solve(DenseLyapunovSolver(require_stable=False)), x)
    with lyapkit.patch():
        assert_allclose(equation.solve(), x)


@both_solvers
@pytest.mark.parametrize("entry", [2j, np.nan])
def test_b_must_be_real_and_finite(solver, entry):
    with pytest.raises(ValueError, match=r"\bB\b"):
        solver.solve(equation_of(-np.eye(1), None, np.full((1, 1), entry)))


@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_b_is_squared_in_double_precision(dtype):
    b = np.array([[127], [0.1]]).astype(dtype)
    x = equation_of(-np.eye(2) / 2, None, b).solve(DenseLyapunovSolver())
    assert_allclose(x, b.astype(float) @ b.T.astype(float), rtol=1e-15)


def test_mixed_units():
    rng = np.random.default_rng(2)
    a, b = rng.standard_normal((8, 8)) / 4 - 2 * np.eye(8), rng.standard_normal((8, 1))
    d = np.exp2(rng.integers(-20, 21, (8, 1)))
    expected = np.linalg.solve(np.kron(a, np.eye(8)) + np.kron(np.eye(8), a), -(b @ b.T).ravel())
    equation = equation_of(d * a / d.T, None, d * b)
    z = equation.solve_lr(FactorLyapunovSolver()).to_numpy()
    for x in equation.solve(DenseLyapunovSolver()), z @ z.T:
        assert_allclose((x / d / d.T).ravel(), expected, rtol=0, atol=1e-13)


def test_the_default_solvers_ask_for_no_stability_but_refuse_a_singular_equation():
    unstable, singular = (equation_of(np.diag([1.0, a]), None, np.ones((2, 1))) for a in (2, -1))
    with lyapkit.patch():
        assert_allclose(unstable.solve(), -1 / np.array([[2, 3], [3, 4]]))
        assert len(unstable.solve_lr()) == 2
        for solve in singular.solve, singular.solve_lr:
            with pytest.raises(SlycotArithmeticError, match="singular"):
                solve()


def test_large_problems_stay_with_adi(monkeypatch):
    for module in (default, utils):
        monkeypatch.setattr(module, "mat_eqn_sparse_min_size", lambda: 2)
    with counted_calls() as calls, lyapkit.patch():
        z = equation_of(-np.eye(3) / 2, None, np.ones((3, 1))).solve_lr().to_numpy()
    assert_allclose(z @ z.T, 1)
    assert calls == {}


@pytest.mark.skipif(HAS_SLYCOT, reason="concerns the SciPy fallback")
def test_complex_equations_stay_with_scipy():
    with lyapkit.patch():
        assert_allclose(equation_of(np.array([[-1 + 1j]]), None, np.full((1, 1), 2.0)).solve(), 2)


def test_balanced_truncation_of_iss():
    with np.load("iss.npz") as iss:
        a, b, c, published = (iss[key] for key in ("a", "b", "c", "hsv"))
    solvers = MatrixEquationSolvers(
        lyapunov=DenseLyapunovSolver(), lyapunov_lr=FactorLyapunovSolver()
    )
    model = LTIModel.from_matrices(a, b, c, matrix_equation_solvers=solvers)
    reduced = BTReductor(model).reduce(20)
    assert np.abs(model.hsv() - published).max() <= 1e-10 * published[0]
    # Truncating a balanced model keeps its leading Hankel singular values.
    assert_allclose(reduced.hsv(), published[:20], rtol=1e-8)
    product = model.gramian("c_dense") @ model.gramian("o_dense")
    assert_allclose(np.sort(np.linalg.eigvals(product).real)[:-21:-1], published[:20] ** 2, 1e-8)
