"""`patch()` after the clients' import."""

import inspect
import pickle
import sys
import warnings

import control
import numpy as np
import pymor
import pytest
import scipy.signal
from control import dlyap, gram, hsvd, lyap
from counting import HAS_SLYCOT, counted_calls
from numpy.testing import assert_allclose
from pymor.solvers.matrix_equations import default

import lyapkit
from lyapkit.slycot import exceptions

A = np.array([[-0.5, 0.3, 0.0], [-0.2, -0.4, 0.1], [0.1, 0.0, -0.3]])
E = np.array([[1.0, 0.2, 0.0], [0.0, 1.5, 0.1], [0.3, 0.0, 2.0]])
B = np.array([[1.0, 0.0], [2.0, 1.0], [0.5, -1.0]])
Q, S = B @ B.T, A[:2, :2]
CLIENTS = {"control", "pymor", "slycot"} if HAS_SLYCOT else {"control", "pymor"}
slycot = sys.modules.get("slycot")
with_slycot = pytest.mark.skipif(not HAS_SLYCOT, reason="concerns slycot")
without_slycot = pytest.mark.skipif(HAS_SLYCOT, reason="concerns the SciPy fallbacks")


@pytest.fixture
def calls():
    with counted_calls() as counter, lyapkit.patch():
        yield counter


def state():
    functions = [lyap, dlyap, gram, hsvd]
    functions += [default.DefaultLyapunovSolver._solve, default.DefaultLyapunovSolverLR._solve]
    owners = [control.mateqn, control.statefbk, exceptions.SlycotError, exceptions.SlycotWarning]
    owners += [slycot, slycot.synthesis] if HAS_SLYCOT else []
    codes = [(function.__code__, function.__kwdefaults__) for function in functions]
    return [dict(vars(owner)) for owner in owners + functions], codes, sys.meta_path[:]


def patched_clients():
    functions = {"control": lyap, "pymor": default.DefaultLyapunovSolver._solve}
    names = {name for name, function in functions.items() if hasattr(function, "__wrapped__")}
    return names | ({"slycot"} if HAS_SLYCOT and slycot.sb03od is lyapkit.slycot.sb03od else set())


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


@pytest.mark.parametrize("client", sorted(CLIENTS))
def test_the_next_version_is_patched(monkeypatch, client):
    monkeypatch.setattr(sys.modules[client], "__version__", "2099.1.0")
    with lyapkit.patch():
        assert patched_clients() == CLIENTS


@pytest.mark.parametrize(
    ("client", "owner", "name", "value"),
    [
        ("control", control.mateqn, "dlyap", lambda A, Q, C=None, E=None, method=None: None),
        ("control", control.statefbk, "gram", lambda system: None),
        ("control", lyap, "__defaults__", (None, None, "scipy")),
        ("pymor", default.DefaultLyapunovSolverLR, "_solve", lambda self, equation, tol: None),
        ("pymor", pymor.solvers.matrix_equations.equations.LyapunovEquation, "to_matrices", None),
        pytest.param("slycot", slycot, "sg03bd", print, marks=with_slycot),
    ],
)
def test_a_changed_client_is_left_out(monkeypatch, client, owner, name, value):
    monkeypatch.setattr(owner, name, value)
    original = state()
    with pytest.warns(RuntimeWarning, match=f"not recognise {client} ") as caught:
        restorer = lyapkit.patch()
    with restorer:
        assert [warning.filename for warning in caught] == [__file__]
        assert patched_clients() == CLIENTS - {client}
        if client != "control":
            with pytest.raises((slycot or lyapkit.slycot).exceptions.SlycotArithmeticError):
                lyap(1, -1, 1)
    assert state() == original
    with pytest.raises(RuntimeWarning):  # warnings are errors here
        lyapkit.patch()
    assert state() == original


@with_slycot
def test_without_slycots_exception_classes_nothing_is_patched(monkeypatch):
    monkeypatch.delattr(slycot.exceptions, "SlycotResultWarning")
    with pytest.warns(RuntimeWarning, match="slycot .*Nothing is patched"), lyapkit.patch():
        assert patched_clients() == set()


def test_signatures_and_keywords_stay():
    signatures = [inspect.signature(function) for function in (lyap, dlyap, gram, hsvd)]
    with lyapkit.patch():
        assert [inspect.signature(function) for function in (lyap, dlyap, gram, hsvd)] == signatures
        assert_allclose(lyap(Q=4, A=-1), 2)
        assert_allclose(gram(type="c", sys=control.ss(-2, 2, 4, 0)), 1)
        assert_allclose(hsvd(sys=control.ss(-2, 2, 4, 0, None)), 2)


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
    assert calls == {"lyap": 2, "dlyap": 2, "sylvester": 1, "dsylvester": 1}


def test_what_slycot_would_read_of_the_matrices(calls):
    # python-control's test of symmetry is absolute.
    uneven = 1e-20 * np.array([[1, 2], [3, 1]])
    assert_allclose(lyap(-np.eye(2) / 2, uneven), 1e-20 * np.array([[1, 2], [2, 1]]))
    assert_allclose(lyap(-np.eye(2) / 2, uneven, E=np.eye(2)), 1e-20 * np.array([[1, 3], [3, 1]]))
    assert lyap(A + 0j, Q).dtype == float


def test_complex_matrices(calls):
    a, q = np.array([[-1, 2], [-3, -1]]), np.array([[2, 1j], [-1j, 3]])
    x = lyap(a, q)
    assert_allclose(a @ x + x @ a.T, -q, atol=1e-14)
    assert_allclose(lyap(-1 + 1j, 4), 2)


@pytest.mark.parametrize(("dt", "solve"), [(0, lyap), (1, dlyap)])
def test_gramians(calls, dt, solve):
    system = control.ss(A, B, B.T, 0, dt)
    gramians = {"c": solve(A, Q, method="scipy"), "o": solve(A.T, Q, method="scipy")}
    for kind, expected in gramians.items():
        factor = gram(system, kind + "f")
        assert_allclose(factor, np.linalg.cholesky(expected).T, atol=1e-12)
        assert_allclose(gram(system, kind), expected, atol=1e-12)
    assert calls == {"dlyapchol" if dt else "lyapchol": 4}


def test_more_inputs_than_states_and_no_states(calls):
    assert_allclose(gram(control.ss(-1, [[1, 1]], 1, 0), "cf"), [[1]])
    gain = control.ss([], [], [], 2)
    assert gram(gain, "c").shape == gram(gain, "of").shape == (0, 0)
    assert hsvd(gain).shape == (0,)


@pytest.mark.parametrize("function", [hsvd, lambda G: gram(G, "c"), lambda G: gram(G, "of")])
@pytest.mark.parametrize(("a", "dt"), [(1, 0), (0, 0), (-1, 1), (2, 1)])
def test_an_unstable_system_is_refused_as_ever(calls, function, a, dt):
    with pytest.raises(ValueError, match="the system is unstable"):
        function(control.ss(a, 1, 1, 0, dt))


def test_bad_arguments(calls):
    classes = (slycot or lyapkit.slycot).exceptions
    for category, call in [
        (ValueError, lambda: gram(control.ss(-1, 1, 1, 0), "x")),
        (ValueError, lambda: hsvd(control.tf(1, [1, 1]))),
        (control.ControlArgument, lambda: lyap(A, Q, method="other")),
        (control.ControlArgument, lambda: lyap(A, Q, Q, E, method="slycot")),
        (classes.SlycotParameterError, lambda: lyap(np.nan, 1)),
        (classes.SlycotParameterError, lambda: lyap(-np.ones((2, 2, 2)), np.eye(2))),
        (classes.SlycotArithmeticError, lambda: lyap(-1e-10, 1e300)),
    ]:
        with pytest.raises(category):
            call()


@without_slycot
def test_scipy_fallbacks_remain(calls):
    assert not control.slycot_check()
    assert "slycot" not in sys.modules
    assert_allclose(control.care(0, 1, 4, 1, method="scipy")[0], 2)
    assert_allclose(control.tf2ss([1], [1, 2]).A, -2)
    assert calls == {}


@pytest.mark.parametrize(("more", "info"), [({}, 3), ({"C": S}, 3), ({"E": np.eye(2)}, 4)])
def test_a_singular_equation_raises_in_python_control(calls, more, info):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pytest.raises(exceptions.SlycotResultWarning, match="singular") as raised:
            lyap(np.diag([1.0, -1.0]), np.eye(2), **more)
    for classes in exceptions, (slycot or lyapkit.slycot).exceptions:
        assert isinstance(raised.value, classes.SlycotResultWarning)
        assert isinstance(raised.value, classes.SlycotArithmeticError)
    assert pickle.loads(pickle.dumps(raised.value)).info == info


def test_lost_digits_are_a_warning_of_both_classes(calls):
    a = scipy.signal.tf2ss(1, scipy.signal.butter(12, 0.01)[1])[0]
    classes = (slycot or lyapkit.slycot).exceptions
    for category in lyapkit.IllConditionedWarning, classes.SlycotResultWarning:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", category)
            assert dlyap(a, np.eye(12)).shape == (12, 12)
        (warning,) = caught
        assert "correct digit" in str(warning.message)
        assert warning.filename == __file__
        assert type(pickle.loads(pickle.dumps(warning.message))) is warning.category


@with_slycot
def test_slycots_classes_catch_ours():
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
