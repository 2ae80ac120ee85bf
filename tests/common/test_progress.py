"""What `progress=` shows and passes on."""

import re
import threading

import numpy as np
import pytest

import lyapkit
from lyapkit import _core
from support.problems import generator, stable_matrix, symmetric

N = 200
A, Q = stable_matrix(N, "D") - 0.1 * np.eye(N), symmetric(N)
STABLE = A - np.eye(N)
STACK = generator("stack").standard_normal((20000, 6, 6)) - 8 * np.eye(6)
FACTORIZATION = lyapkit.factorize(STABLE)
CALLS = {
    "lyap": lambda **k: lyapkit.lyap(STABLE, Q, **k),
    "refined": lambda **k: lyapkit.dlyap(A, Q, refine=True, **k),
    "pencil": lambda **k: lyapkit.dlyap(A, Q, E=2 * np.eye(N), **k),
    "complex": lambda **k: lyapkit.lyap(STABLE[:130, :130], 1j * Q[:130, :130], **k),
    "lyapchol": lambda **k: lyapkit.lyapchol(STABLE, Q, **k),
    "dlyapchol": lambda **k: lyapkit.dlyapchol(A, Q, **k),
    "sylvester": lambda **k: lyapkit.sylvester(STABLE, STABLE, Q, **k),
    "dsylvester": lambda **k: lyapkit.dsylvester(A, A, Q, **k),
    "factorize": lambda **k: lyapkit.factorize(A, **k).eigenvalues,
    "solve": lambda **k: FACTORIZATION.solve(Q, **k),
    "cholesky": lambda **k: FACTORIZATION.cholesky(Q, **k),
    "separation": lambda **k: FACTORIZATION.separation(**k),
    "gramians": lambda **k: lyapkit.gramians(STABLE, Q, Q, **k),
    "hankel": lambda **k: lyapkit.hankel_singular_values(STABLE, Q, Q, **k),
    "h2norm": lambda **k: lyapkit.h2norm(STABLE, Q, Q, **k),
    "diagnose": lambda **k: lyapkit.diagnose(STABLE, Q, Q, **k),
    "stack": lambda **k: lyapkit.lyap(STACK, np.eye(6), **k),
    "converted stack": lambda **k: lyapkit.lyap(STACK.astype(np.float32), np.eye(6), **k),
    "refined stack": lambda **k: lyapkit.lyap(STACK, np.eye(6), refine=True, **k),
}


def named(*names):
    slow = pytest.mark.unsanitized("too slow for 20,000 equations")
    marks = {"stack": slow, "converted stack": slow, "refined stack": slow}
    return pytest.mark.parametrize("name", [pytest.param(n, marks=marks.get(n, ())) for n in names])


@named(*CALLS)
def test_fractions_rise_to_one_and_change_nothing(name, every_checkpoint):
    call, fractions = CALLS[name], []
    np.testing.assert_array_equal(call(progress=fractions.append), call())
    assert fractions == sorted(fractions)
    assert fractions[0] >= 0
    assert fractions[-1] == 1 > fractions[-2] > 0.3
    assert len(set(fractions)) > 5


@named("lyap", "lyapchol", "stack")
def test_no_long_stretch_goes_unreported(name, every_checkpoint):
    fractions = [0]
    CALLS[name](progress=fractions.append)
    assert np.diff(fractions).max() < 0.3


def test_status_line(capfd, every_checkpoint):
    lyapkit.lyap(STABLE, Q, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert re.fullmatch(r"(lyapkit: +\d\d?% in [\d.]+ s\r){5,}lyapkit: 100% in [\d.]+ s\r\n", err)


def test_a_failure_ends_the_line_short_of_100(capfd, every_checkpoint):
    with pytest.raises(lyapkit.UnstableError):
        lyapkit.lyapchol(A, Q, progress=True)
    err = capfd.readouterr().err
    assert err.endswith("\r\n")
    assert "100%" not in err


def test_a_small_call_shows_nothing(capfd, monkeypatch):
    monkeypatch.setattr(_core, "NOTICE_SECONDS", 1e3)
    fractions = []
    lyapkit.gramians(-1, 1, 1, progress=True)
    lyapkit.gramians(-1, 1, 1, progress=fractions.append)
    assert tuple(capfd.readouterr()) == ("", "")
    assert fractions == [1]


def test_a_long_call_is_announced_before_lapack_takes_it():
    def refuse(fraction):
        raise InterruptedError(fraction)

    with pytest.raises(InterruptedError, match=r"^0\.0$"):
        lyapkit.lyap(-np.eye(500), np.eye(500), E=np.eye(500), progress=refuse)


def test_the_callable_may_solve_equations(every_checkpoint):
    inner = stable_matrix(100, "C")
    expected, results = lyapkit.lyap(inner, np.eye(100)), []

    def solve_another(fraction):
        if len(results) < 20 * fraction:
            results.append(lyapkit.lyap(inner, np.eye(100), progress=lambda _: None))

    np.testing.assert_array_equal(CALLS["lyap"](progress=solve_another), CALLS["lyap"]())
    assert len(results) > 10
    assert all(np.array_equal(x, expected) for x in results)


@named("lyap", "stack")
def test_the_callable_runs_on_the_calling_thread(name, every_checkpoint):
    seen = []
    progress = {"progress": lambda _: seen.append(threading.current_thread())}
    thread = threading.Thread(target=CALLS[name], kwargs=progress)
    thread.start()
    thread.join()
    assert len(seen) > 5
    assert set(seen) == {thread}


def test_failures_in_a_stack_are_followed_too(every_checkpoint):
    stack, fractions = np.linspace(1, 2, 20)[:, None, None] * np.diag([-1, -1e-15]), []
    lyapkit.lyap(stack, [[1, 1], [0, 1]], progress=fractions.append)
    assert len(fractions) >= 20


def test_the_callable_is_not_taken_for_the_solver(every_checkpoint):
    def overflow(fraction):
        if 0.36 < fraction < 1:  # past the reduction
            raise OverflowError("the callable's")

    with pytest.raises(OverflowError, match="the callable's"):
        lyapkit.diagnose(STABLE, Q, Q, progress=overflow)


@pytest.mark.parametrize("value", ["yes", 2, 0.5, [print]])
def test_bad_value(value):
    with pytest.raises(ValueError, match="progress must be True, False or a callable"):
        lyapkit.lyap(-1, 1, progress=value)
