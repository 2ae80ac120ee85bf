"""`lyapkit.scipy` beside SciPy: what is the same, and what differs on purpose."""

import inspect
import itertools
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import lyapkit
import lyapkit.scipy as face

each_function = pytest.mark.parametrize("name", [x for x in face.__all__ if not x.endswith("_are")])


def arity(name):
    return 3 if name == "solve_sylvester" else 2


@each_function
def test_signature(name):
    def parameters(module):
        signature = inspect.signature(getattr(module, name))
        return [(p.name, p.kind, p.default) for p in signature.parameters.values()]

    assert parameters(face) == parameters(scipy.linalg)


@each_function
def test_values_and_dtypes(name):
    matrix = np.array([[2, 1], [0, 3]])
    for codes in itertools.product("BhifdFD", repeat=arity(name)):
        arguments = [matrix.astype(code) for code in codes]
        x = getattr(face, name)(*arguments)
        assert x.dtype == getattr(scipy.linalg, name)(*arguments).dtype, codes
        expected = getattr(scipy.linalg, name)(*[matrix.astype(float)] * arity(name))
        assert_allclose(x, expected, rtol=0, atol=10 * np.finfo(x.dtype).eps, err_msg=str(codes))


@each_function
def test_batches_broadcast(name):
    rng = np.random.default_rng(0)
    shapes = [(2, 1, 4, 4), (3, 4, 4), (4, 4)][: arity(name)]
    arguments = [rng.standard_normal(shape) / 4 + 3 * np.eye(4) for shape in shapes]
    originals = [argument.copy() for argument in arguments]
    x = getattr(face, name)(*arguments)
    assert x.shape == (2, 3, 4, 4)
    assert_allclose(x, getattr(scipy.linalg, name)(*arguments), rtol=0, atol=1e-13)
    for argument, original in zip(arguments, originals, strict=True):
        assert_array_equal(argument, original)


def test_scalars_give_a_matrix():
    assert face.solve_continuous_lyapunov(2, 1).tolist() == [[0.25]]


def test_real_a_with_complex_q():
    a, q = np.array([[-1, 2], [-3, -1]]), np.array([[2, 1j], [-1j, 3]])
    x = face.solve_continuous_lyapunov(a, q)
    assert_allclose(a @ x + x @ a.T, q, rtol=0, atol=1e-14)


def test_huge_solution():
    assert_allclose(face.solve_continuous_lyapunov(-0.25, -1e300), [[2e300]], rtol=1e-15)


def test_overflow_of_single_precision_names_the_index():
    a, q = np.float32([[0.25]]), np.float32([[[1]], [[3e38]]])
    with pytest.raises(OverflowError, match=r"index 1 .*float32"):
        face.solve_continuous_lyapunov(a, q)


def test_singular_equation():
    with pytest.raises(lyapkit.SingularEquationError):
        face.solve_continuous_lyapunov(np.diag([1, -1]), np.ones((2, 2)))


def test_singular_but_consistent_equations_get_a_solution():
    rng = np.random.default_rng(0)
    s, x = rng.standard_normal((5, 3)) @ rng.standard_normal((3, 8)), rng.standard_normal((30, 8))
    a, b, q = s @ s.T, 0.2 * x @ x.T, 1.2 * s @ x.T
    with pytest.warns(lyapkit.IllConditionedWarning, match="singular.*one of many"):
        w = face.solve_sylvester(a, b, q)
    assert np.linalg.norm(a @ w + w @ b - q) < 1e-11 * np.linalg.norm(q)
    with pytest.raises(lyapkit.SingularEquationError):
        lyapkit.sylvester(a, b, -q)
    with pytest.warns(lyapkit.IllConditionedWarning, match="index 1.*one of many"):
        w = face.solve_discrete_lyapunov([np.eye(2) / 2, np.diag([1, 0.5])], np.diag([0, 3]))
    assert_allclose(w, [np.diag([0, 4])] * 2, atol=1e-15)


def test_alias():
    assert face.solve_lyapunov is face.solve_continuous_lyapunov


def test_method():
    assert_allclose(face.solve_discrete_lyapunov(0.5, 3, "Bilinear"), [[4]], rtol=1e-15)
    with pytest.raises(ValueError, match=r"method .* 'schur'"):
        face.solve_discrete_lyapunov(0.5, 3, "schur")


def test_scipy_is_not_imported():
    code = "import sys, lyapkit.scipy as s; s.solve_sylvester(1, 1, 1); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "lyapkit.scipy" in modules
    assert "scipy" not in modules
