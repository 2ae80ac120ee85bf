"""pyMOR on `LowRankLyapunovSolver`."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.reductors.bt import BTReductor
from pymor.solvers.matrix_equations.default import MatrixEquationSolvers
from pymor.solvers.matrix_equations.equations import LyapunovEquation

from lyapkit.pymor import LowRankLyapunovSolver
from lyapkit.slycot.exceptions import SlycotArithmeticError


@pytest.mark.parametrize("generalized", [False, True])
@pytest.mark.parametrize("trans", [False, True])
@pytest.mark.parametrize("cont_time", [False, True])
@pytest.mark.parametrize("unit", [1, 1j])
def test_against_a_kronecker_solve(generalized, trans, cont_time, unit):
    rng = np.random.default_rng(1)
    a = 0.1 * unit * rng.standard_normal((6, 6)) - 0.5 * np.eye(6)
    e = np.eye(6) + 0.05 * generalized * rng.standard_normal((6, 6))
    b = rng.standard_normal((6, 2)) + unit * rng.standard_normal((6, 2))
    A, E = (NumpyMatrixOperator(scipy.sparse.csc_matrix(x)) for x in (a, e))
    B = A.source.from_numpy(b)
    equation = LyapunovEquation(A, E if generalized else None, B, trans, cont_time)
    z = equation.solve_lr(LowRankLyapunovSolver(tolerance=1e-12)).to_numpy()

    a, e = (a.conj().T, e.T) if trans else (a, e)
    kronecker = np.kron(a, e) + np.kron(e, a.conj())
    kronecker = kronecker if cont_time else np.kron(a, a.conj()) - np.kron(e, e)
    expected = np.linalg.solve(kronecker, -(b @ b.conj().T).ravel())
    assert_allclose((z @ z.conj().T).ravel(), expected, rtol=0, atol=1e-11 * abs(expected).max())


def test_balanced_truncation_of_a_model_too_large_to_be_dense():
    n = 50_000
    rates, b = np.linspace(1, 100, n), np.ones((n, 1))
    solvers = MatrixEquationSolvers(lyapunov_lr=LowRankLyapunovSolver())
    a = scipy.sparse.diags(-rates, format="csc")
    model = LTIModel.from_matrices(a, b, b.T, matrix_equation_solvers=solvers)
    reduced = BTReductor(model).reduce(10)
    assert_allclose(reduced.transfer_function.eval_tf(2j), (1 / (2j + rates)).sum(), rtol=1e-5)


def test_an_unstable_system_raises():
    equation = LyapunovEquation.from_matrices(np.diag([2.0, -1.0]), None, np.ones((2, 1)))
    with pytest.raises(SlycotArithmeticError, match="not stable"):
        equation.solve_lr(LowRankLyapunovSolver())
