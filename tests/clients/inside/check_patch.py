"""`patch()` after the clients' import."""

import pickle
import sys
import warnings

import control
import numpy as np
import pymor
import pytest
from control import dlyap, lyap
from counting import HAS_SLYCOT, counted_calls
from numpy.testing import assert_allclose
from pymor.solvers.matrix_equations import default

import lyapkit
from lyapkit.slycot import exceptions

A = np.array([[-0.5, 0.3, 0.0], [-0.2, -0.4, 0.1], [0.1, 0.0, -0.3]])
E = np.array([[1.0, 0.2, 0.0], [0.0, 1.5, 0.1], [0.3, 0.0, 2.0]])
B = np.array([[1.0, 0.0], [2.0, 1.0], [0.5, -1.0]])
Q, S = B @ B.T, A[:2, :2]
with_slycot = pytest.mark.skipif(not HAS_SLYCOT, reason="concerns slycot")
without_slycot = pytest.mark.skipif(HAS_SLYCOT, reason="concerns the SciPy fallbacks")


@pytest.fixture
def calls():
    with counted_calls() as counter, lyapkit.patch():
        yield counter


def state():
    owners = [control.mateqn, control.statefbk, exceptions.SlycotError, exceptions.SlycotWarning]
    owners += [default.DefaultLyapunovSolver, default.DefaultLyapunovSolverLR]
    owners += [sys.modules[name] for name in ("slycot", "slycot.synthesis") if HAS_SLYCOT]
    return [dict(vars(owner)) for owner in owners], lyap.__code__, dlyap.__code__, sys.meta_path[:]


def test_repeated_and_nested_calls_restore_the_earlier_state():
    original = state()
    lyapkit.unpatch()
    with lyapkit.patch():
        patched = state()
        assert patched != original
        with lyapkit.patch():
            lyapkit.patch()
        assert state() == patched
        with lyapkit.patch():
            lyapkit.unpatch()
            assert state() == original
        assert state() != original
    assert state() == original
    with pytest.raises(KeyError), lyapkit.patch():
        raise KeyError
    assert state() == original


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (control, "__version__", "0.11.0"),
        (control.mateqn, "dlyap", lambda A, Q, C, E, method: None),
        (control.statefbk, "gram", lambda system: None),
        (pymor, "__version__", "2025.2.0"),
        pytest.param(sys.modules.get("slycot"), "sg03bd", print, marks=with_slycot),
    ],
)
def test_an_unrecognised_client_leaves_everything_alone(monkeypatch, owner, name, value):
    monkeypatch.setattr(owner, name, value)
    original = state()
    client = owner.__name__.partition(".")[0]
    with pytest.warns(RuntimeWarning, match=f"not recognise {client} .*Nothing is") as caught:
        lyapkit.patch()
    assert caught[0].filename == __file__
    assert state() == original


def test_every_form_of_lyap_and_dlyap(calls):
    for solution, residual in [
        (lyap(A, Q), lambda X: A @ X + X @ A.T + Q),
        (lyap(A, S, B), lambda X: A @ X + X @ S + B),
        (lyap(A, Q, E=E), lambda X: A @ X @ E.T + E @ X @ A.T + Q),
        (dlyap(A, Q, method="slycot"), lambda X: A @ X @ A.T - X + Q),
        (dlyap(A, S, B), lambda X: A @ X @ S.T - X + B),
        (dlyap(A, Q, None, E), lambda X: A @ X @ A.T - E @ X @ E.T + Q),
    ]:
        assert_allclose(residual(solution), 0, atol=1e-13)
    lyap(A, Q, method="scipy")
    assert calls == {"sb03md57": 2, "sb04md": 1, "sb04qd": 1, "sg03ad": 2}


@pytest.mark.parametrize(("dt", "solve"), [(0, lyap), (1, dlyap)])
def test_gramians(calls, dt, solve):
    system = control.ss(A, B, B.T, 0, dt)
    gramians = {"c": solve(A, Q, method="scipy"), "o": solve(A.T, Q, method="scipy")}
    for kind, expected in gramians.items():
        factor = control.gram(system, kind + "f")
        assert_allclose(control.gram(system, kind), expected, atol=1e-12)
        assert_allclose(factor.T @ factor, expected, atol=1e-12)
    assert calls == {"sb03md57": 2, "sb03od": 2}


@without_slycot
def test_scipy_fallbacks_remain(calls):
    assert not control.slycot_check()
    assert "slycot" not in sys.modules
    assert_allclose(control.care(0, 1, 4, 1)[0], 2)
    assert_allclose(control.dare(0, 1, 4, 1)[0], 4)
    assert_allclose(control.lqr(0, 1, 4, 1)[0], 2)
    assert_allclose(control.tf2ss([1], [1, 2]).A, -2)
    assert_allclose(control.norm(control.ss(-2, 2, 1, 0), 2), 1)
    assert_allclose(lyap(-1 + 1j, 4), 2)
    assert calls == {}


def test_a_singular_equation_raises_in_python_control(calls):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(exceptions.SlycotResultWarning, match="singular"):
            lyap(np.diag([1.0, -1.0]), np.ones((2, 2)))


@with_slycot
def test_slycots_classes_catch_ours():
    import slycot

    theirs = slycot.exceptions
    with lyapkit.patch():
        with pytest.raises(theirs.SlycotParameterError) as parameter:
            slycot.sb03md57(A, C=Q, dico="?")
        with pytest.raises(theirs.SlycotArithmeticError) as arithmetic:
            slycot.sb04md(1, 1, [[1.0]], [[-1.0]], [[1.0]])
        with pytest.warns(theirs.SlycotResultWarning) as caught:
            slycot.sb03md57(np.diag([1.0, -1.0]), C=np.ones((2, 2)))
    assert caught[0].filename == __file__
    assert isinstance(caught[0].message, theirs.SlycotError)
    assert isinstance(parameter.value, exceptions.SlycotParameterError)
    for raised in (parameter.value, arithmetic.value, caught[0].message):
        copy = pickle.loads(pickle.dumps(raised))
        assert (type(copy), copy.args, vars(copy)) == (type(raised), raised.args, vars(raised))
    assert type(exceptions.SlycotError("text", 1)) is exceptions.SlycotError
