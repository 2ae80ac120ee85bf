"""Running out of memory, and using no more as calls go by. Each runs in a process of its own."""

import subprocess
import sys

import pytest

PRELUDE = """
import contextlib, resource, warnings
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


@pytest.mark.unsanitized("AddressSanitizer maps its memory in advance")
@pytest.mark.parametrize(
    "call",
    [
        "lyapkit.lyap(a, a)",
        "slycot.sb03od(500, 500, a, q, b, 'C')[0]",
        "slycot.sg03bd(500, 500, a, e, q, z, b, 'C')[0]",
    ],
)
def test_a_cap_that_leaves_no_room_for_the_blas(call):
    run(f"""
a = np.asfortranarray(np.triu(np.ones((500, 500))) / 500 - np.eye(500))
b, e, q, z = (np.eye(500, order="F") for _ in range(4))
in_use, outcomes = pages(0) * resource.getpagesize(), []
for spare in 4, 12, 20, 28, 36, 120:
    resource.setrlimit(resource.RLIMIT_AS, (in_use + spare * 2**20, resource.RLIM_INFINITY))
    try:
        outcomes.append({call}.shape)
    except MemoryError:
        outcomes.append(None)
    assert abs(lyapkit.lyap(-1j - 1, 4).item() - 2) < 1e-15
assert outcomes == [None] * 5 + [a.shape]
""")


def test_size_limit_comes_before_any_copy():
    run("""
import tracemalloc
huge = np.broadcast_to(np.float32(-1), (32768, 32768))
tracemalloc.start()
for solve in lyapkit.lyap, lyapkit.dlyapchol, lyapkit.sylvester, lyapkit.diagnose, lyapkit.gramians:
    try:
        solve(*[huge] * (2 if "lyap" in solve.__name__ else 3))
        raise SystemExit("not refused")
    except ValueError as error:
        assert "limited to 32767" in str(error)
assert tracemalloc.get_traced_memory()[1] < 2**20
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
def stop(fraction):
    raise ValueError
seldom = [
    lambda: lyapkit.lyap(0 * a, a),
    lambda: lyapkit.lyapchol(-a, a),
    lambda: slycot.sb03md57(0 * a, C=a),
    lambda: lyapkit.lyap(np.broadcast_to(a, (1000, 2, 2)), a, progress=stop),
]
warnings.simplefilter("ignore")
lyapkit._core.NOTICE_SECONDS = 0
def repeat(count):
    for turn in range(count):
        for call in calls + seldom * (turn % 10 == 0):
            with contextlib.suppress(ValueError):
                call()
repeat(1000)
# Python keeps up to 2000 freed tuples of each length, which takes that many calls to fill.
for _ in range(2000):
    with contextlib.suppress(ValueError):
        seldom[0]()
before = pages(1)
repeat(20000)
assert (pages(1) - before) * resource.getpagesize() < 2**18
""")
