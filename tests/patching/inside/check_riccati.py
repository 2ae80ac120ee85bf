"""Regulators, estimators and pyMOR's Riccati equations after `patch()`."""

import control
import numpy as np
import pytest
from counting import HAS_SLYCOT, counted_calls
from numpy.testing import assert_allclose
from pymor.solvers.matrix_equations.equations import PositiveRiccatiEquation, RiccatiEquation

import lyapkit
from lyapkit.slycot.exceptions import SlycotArithmeticError

RNG = np.random.default_rng(0)
A, B, C = RNG.uniform(-0.2, 0.2, (5, 5)) - np.eye(5) / 2, RNG.random((5, 2)), RNG.random((3, 5))


@pytest.fixture
def calls():
    with counted_calls() as counter, lyapkit.patch():
        yield counter


@pytest.mark.parametrize("design", ["lqr", "dlqr", "lqe", "dlqe"])
def test_gain_does_not_depend_on_the_unit_of_cost(design, calls):
    plant = (A, B) if design.endswith("lqr") else (A, np.eye(5), B.T)
    expected = getattr(control, design)(*plant, np.eye(5), np.eye(2), method="scipy")
    assert not calls
    gain, x, poles = getattr(control, design)(*plant, 1e8 * np.eye(5), 1e8 * np.eye(2))
    assert calls == {"solve_riccati": 1}
    assert_allclose(gain, expected[0], atol=1e-12)
    assert_allclose(x / 1e8, expected[1], atol=1e-12)
    assert_allclose(np.sort_complex(poles), np.sort_complex(expected[2]), atol=1e-10)


def test_no_solution_is_caught_by_either_class(calls):
    with pytest.raises(np.linalg.LinAlgError, match="cannot be stabilized") as caught:
        control.lqr(1, 0, 1, 1)
    assert isinstance(caught.value, SlycotArithmeticError)
    if HAS_SLYCOT:
        import slycot

        assert isinstance(caught.value, slycot.exceptions.SlycotArithmeticError)


@pytest.mark.parametrize("trans", [False, True])
@pytest.mark.parametrize("is_general", [False, True])
@pytest.mark.parametrize("kind", [RiccatiEquation, PositiveRiccatiEquation])
def test_pymor(kind, is_general, trans, calls):
    m = 2 if trans else 3
    E, R, S = np.eye(5) + A / 9, np.eye(m) + 0.1, np.full((5, m) if trans else (m, 5), 1e-4)
    given = (A, E, B / 9, C / 9, R, S) if is_general else (A, None, B / 9, C / 9)
    equation = kind.from_matrices(*given, trans=trans)
    x, z = equation.solve(), equation.solve_lr().to_numpy()
    assert calls == {"solve_riccati": 2}
    lyapkit.unpatch()
    assert_allclose(x, equation.solve(), atol=1e-12)
    assert_allclose(z @ z.T, x, atol=1e-12)
