"""Threads get the serial answers."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import lyapkit
from support.problems import stable_matrix


def test_threads_solving_at_once():
    stack = np.linspace(1, 2, 500)[:, None, None] * stable_matrix(3, "C")
    matrices = [stable_matrix(n, "C") for n in (10, 100, 101)] + [stack, stack + 1j]
    calls = [partial(solve, a, a) for a in matrices for solve in (lyapkit.lyap, lyapkit.lyapchol)]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(lambda f: f(), calls)), [f() for f in calls])


def test_threads_share_a_factorization():
    rng = np.random.default_rng(0)
    shared = lyapkit.factorize(rng.standard_normal((90, 90)) - 12 * np.eye(90))
    sides = [unit * rng.standard_normal((90, 90)) for unit in (1, 1j) * 4]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda q: (shared.solve(q), shared.cholesky(q)), sides))
    restored = pickle.loads(pickle.dumps(shared))
    for q, result in zip(sides, results, strict=True):
        assert_array_equal(result, (restored.solve(q), restored.cholesky(q)))


@pytest.mark.parametrize("kind", ["symmetric", "complex", "pencil", "singular pencil", "wide"])
def test_stack_is_the_same_on_any_number_of_threads(kind):
    """The last two need LAPACK, so the tasks hand them back to the calling thread."""
    rng = np.random.default_rng(0)
    g = rng.standard_normal((5, 40, 40)) / 40
    a = {"symmetric": g + g.mT, "complex": g + 1j * g.mT}.get(kind, g)
    e = {"pencil": np.eye(40) + g[::-1], "singular pencil": np.eye(40) + g[::-1]}.get(kind)
    b = rng.standard_normal((40, 300 if kind == "wide" else 2))
    if kind == "singular pencil":
        a[::2], e[::2, :, 0], e[::2, 0] = 2 * np.eye(40) + g[::2], 0, 0
    results = []
    for threads in 1, 2:
        with threadpool_limits(threads):
            if kind == "singular pencil":
                results.append(lyapkit.dlyap(a, b @ b.T, E=e))
            else:
                results.append(lyapkit.dlyapchol(a, b, E=e))
    assert_allclose(*results, atol=1e-13 * abs(results[0]).max())


AFTER_A_FORK = """
import os, sys
import numpy as np
import lyapkit

g = np.random.default_rng(0).standard_normal((8, 70, 70)) / 70
a, e = g + g.mT - np.eye(70), np.diag(np.arange(70.0) - 0.5) @ np.linalg.qr(g)[0]
lyapkit.lyap(a, a)
if os.fork() == 0:
    lyapkit.lyap(a, a), lyapkit.lyap(a + 1j * g, a), lyapkit.lyap(e @ a, a, E=e)
    masks = [os.sched_getaffinity(int(thread)) for thread in os.listdir("/proc/self/task")]
    os._exit(any(mask != os.sched_getaffinity(0) for mask in masks))
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.unsanitized("forks, and starts an interpreter")
@pytest.mark.skipif(sys.platform != "linux", reason="reads the threads from /proc")
def test_blas_threads_keep_all_cores_after_a_fork():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", AFTER_A_FORK], env=environment, check=True)
