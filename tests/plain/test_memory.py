"""Running out of memory, and using no more as calls go by. Each runs in a process of its own."""

import subprocess
import sys

import pytest

PRELUDE = """
import contextlib, resource
import numpy as np
import lyapkit
from lyapkit import slycot

def pages(field):
    return int(open("/proc/self/statm").read().split()[field])
"""


def run(script):
    subprocess.run([sys.executable, "-c", PRELUDE + script], check=True, timeout=200)


def test_memory_cap():
    run("""
big = np.broadcast_to(-1.0, (6000, 6000))
calls = [
    lambda a: lyapkit.lyap(a, a),
    lambda a: lyapkit.factorize(a, E=a),
    lambda a: lyapkit.sylvester(a, a, a),
    lambda a: slycot.sb03md57(a),
]
for call in calls:
    call(-np.eye(3))
room = pages(0) * resource.getpagesize() + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (room, room))
for call in calls:
    with contextlib.suppress(MemoryError):
        call(big)
        raise SystemExit("no MemoryError")
    assert lyapkit.lyap(-1, 4).item() == 2
""")


@pytest.mark.unsanitized("AddressSanitizer holds freed memory back")
def test_no_growth_over_many_calls():
    run("""
a = np.array([[-1.0, 2], [-3, -1]])
calls = [
    lambda: lyapkit.lyap(a, a),
    lambda: lyapkit.lyapchol(a, 1j * a, E=np.eye(2)),
    lambda: slycot.sb03md57(a, C=a, job="B"),
    lambda: slycot.sb03md57(np.nan * a),
    lambda: lyapkit.lyap(a, np.nan * a),
]
def repeat(count):
    for _ in range(count):
        for call in calls:
            with contextlib.suppress(ValueError):
                call()
repeat(1000)
before = pages(1)
repeat(20000)
assert (pages(1) - before) * resource.getpagesize() < 2**18
""")
