"""Threads get the serial answers."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.testing import assert_array_equal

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
