"""A solve that is stopped raises, leaves its inputs whole, and does not spoil the next one."""

import contextlib
import signal
import time

import numpy as np
import pytest

import lyapkit
from lyapkit import _core, slycot
from support.problems import generator, input_matrix, stable_matrix, symmetric

N = 130
A, Q, B = stable_matrix(N, "C"), symmetric(N), input_matrix(2 * N, N)
UNITS = 2.0 ** generator("units").integers(-20, 21, N)
GAINS = np.linspace(1, 2, 250 * _core.LEAF_SIZE)
STOPPED_BY_PROGRESS = {
    "lyap": (lyapkit.lyap, A, Q),
    "mixed units": (lyapkit.lyap, UNITS[:, None] * A / UNITS, B[:N]),
    "dlyap": (lyapkit.dlyap, A / 3, Q),
    "lyapchol": (lyapkit.lyapchol, A, B.T),
    "dlyapchol": (lyapkit.dlyapchol, A / 3, B.T[:, :3]),
    "sylvester": (lyapkit.sylvester, A, A[:90, :90], Q[:, :90]),
    "thin sylvester": (lyapkit.dsylvester, A / 3, A[:9, :9] / 3, Q[:, :9]),
    "separation": (lyapkit.factorize(A).separation,),
    "pencil": (lyapkit.factorize(A, E=np.eye(N)).cholesky, B.T),
    "complex": (lyapkit.factorize(A + 0j).cholesky, B.T),
    "stack": (lyapkit.lyap, GAINS[:, None, None] * A[:6, :6], Q[:6, :6]),
}


def stop_at(count):
    calls = iter(range(count))

    def progress(_):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    return progress


def assert_stops_all_along(solve, *arrays, places):
    originals, fractions = [array.copy() for array in arrays], []
    expected = solve(*arrays, progress=fractions.append)
    for count in np.unique(np.linspace(0, len(fractions) - 2, places, dtype=int)):
        with pytest.raises(KeyboardInterrupt):
            solve(*arrays, progress=stop_at(count))
    assert all(map(np.array_equal, arrays, originals))
    np.testing.assert_array_equal(solve(*arrays), expected)


@pytest.mark.parametrize("case", STOPPED_BY_PROGRESS.values(), ids=STOPPED_BY_PROGRESS)
def test_stop_in_every_phase(case, every_checkpoint):
    assert_stops_all_along(*case, places=30)


@pytest.mark.small_leaves
def test_stop_in_the_stages_of_a_symmetric_matrix(every_checkpoint):
    n = 3 * _core.LONG_ORDER // 4 + 1
    factorize = lambda a, **k: lyapkit.factorize(a, **k).eigenvalues  # noqa: E731
    assert_stops_all_along(factorize, symmetric(n), places=4)


@contextlib.contextmanager
def ctrl_c_when(is_time):
    """Looks every millisecond of processor time, and expects the KeyboardInterrupt."""

    def handle(*_):
        if is_time():
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGVTALRM, handle)
    previous_interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 1e-3, 1e-3)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
        signal.signal(signal.SIGINT, previous_interrupt)


@pytest.fixture(scope="module")
def large():
    a = generator("large").standard_normal((4000, 4000)).T
    return a / 64 - 1.5 * np.eye(4000, order="F")


@pytest.mark.unsanitized("the time limit is for optimised code")
@pytest.mark.parametrize(
    "solve",
    [
        lambda a: lyapkit.lyap(a, a),
        lambda a: slycot.sb03md57(a, C=a),
        lambda a: slycot.sb04md(4000, 4000, a, a, a),
    ],
    ids=["lyap", "sb03md57", "sb04md"],
)
def test_ctrl_c_at_order_4000(large, solve):
    original = large.copy("F")
    # This thread's processor time, unlike the clock, does not depend on the machine's load.
    pressed = time.thread_time() + 0.5
    with ctrl_c_when(lambda: time.thread_time() > pressed):
        solve(large)
    assert time.thread_time() < pressed + 2
    assert np.array_equal(large, original)


@pytest.mark.parametrize(
    "filling", [np.eye, lambda n: np.full((n, n), 7.0)], ids=["diagonal", "full"]
)
def test_sb03od_restores_what_it_overwrote(large, filling, every_checkpoint):
    n = _core.LONG_ORDER + 1
    a, q = large[:n, :n].copy("F"), filling(n).copy("F")
    with ctrl_c_when(lambda: a[-1, 0] != large[n - 1, 0] and q[-1, 0] == 0):
        slycot.sb03od(n, 1, a, q, large[:1, :n], "C")
    assert np.array_equal(a, large[:n, :n])
    assert np.array_equal(q, filling(n))


def test_sb03od_restores_after_its_last_checkpoint_too(large, monkeypatch):
    monkeypatch.setattr(_core, "NOTICE_SECONDS", 1e3)
    n = _core.LONG_ORDER + 1
    original = np.tril(large[:n, :n])
    a, q = original.copy("F"), np.zeros((n, n), order="F")
    with ctrl_c_when(lambda: q[0].any()):
        slycot.sb03od(n, 1, a, q, large[:1, :n], "C")
    assert np.array_equal(a, original)
