"""The solver's own threads and large stack frames, where a caller gives them little room."""

import subprocess
import sys

import pytest

PRELUDE = """
import os, threading
import numpy as np
from lyapkit import slycot

a = np.random.default_rng(0).standard_normal((150, 150)) / 15 - 2 * np.eye(150)
def solve():
    x = slycot.sb03md57(a, C=np.eye(150), job="B")[2]
    return x, slycot.sb03od(150, 150, a, None, a, "C")[0]
expected = solve()
"""


def run(script):
    subprocess.run([sys.executable, "-c", PRELUDE + script], check=True, timeout=120)


def test_documented_stack_is_enough():
    run("""
results = []
threading.stack_size(256 * 1024)
thread = threading.Thread(target=lambda: results.append(solve()))
thread.start()
thread.join()
assert np.array_equal(results[0], expected)
""")


@pytest.mark.unsanitized("too slow for 20 solves of order 150")
def test_no_thread_or_affinity_outlasts_a_call():
    run("""
state = lambda: (len(os.listdir("/proc/self/task")), os.sched_getaffinity(0))
before = state()
for _ in range(20):
    solve()
# The kernel lists a joined thread for a moment longer.
threading.Event().wait(0.2)
assert state() == before
""")


def test_solve_after_a_fork():
    run("""
if (child := os.fork()) == 0:
    os._exit(0 if np.array_equal(solve(), expected) else 1)
assert os.waitpid(child, 0)[1] == 0
""")


def test_team_confined_to_one_core():
    run("""
import threadpoolctl
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
with threadpoolctl.threadpool_limits(2):
    x = slycot.sb03md57(a, C=np.eye(150))[2]
assert np.abs(a.T @ x + x @ a - np.eye(150)).max() < 1e-13
""")
