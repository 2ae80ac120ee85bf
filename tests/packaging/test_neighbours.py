"""lyapkit in one process with other numerical packages."""

import ctypes
import json
import sys
from pathlib import Path

import pytest
import threadpoolctl

from lyapkit import _core
from support.distribution import MAIN_JOB, run

NEIGHBOURS = ["numpy", "scipy.linalg", "slycot", "scipy_openblas32"]
OUR_OPENBLAS = Path(_core.__file__).resolve().with_name("libscipy_openblas_lyapkit.so")
ORDERS = [
    *([neighbour, "lyapkit"] for neighbour in NEIGHBOURS),
    *(["lyapkit", neighbour] for neighbour in NEIGHBOURS),
    [*reversed(NEIGHBOURS), "lyapkit"],
    ["lyapkit", *NEIGHBOURS],
]


@pytest.mark.parametrize("order", ORDERS, ids="-".join)
def test_all_give_right_answers_in_any_import_order(order):
    report = json.loads(run(sys.executable, "-I", MAIN_JOB, *order))
    assert str(OUR_OPENBLAS) in report["libraries"]


def test_only_the_init_function_is_exported():
    symbols = run("nm", "--dynamic", "--defined-only", "--portability", _core.__file__)
    assert [line.split()[0] for line in symbols.splitlines()] == ["PyInit__core"]


def test_our_openblas_stays_out_of_the_global_namespace():
    code = "import ctypes, lyapkit; print(hasattr(ctypes.CDLL(None), 'scipy_dgemm_'))"
    assert run(sys.executable, "-I", "-c", code) == "False\n"


@pytest.mark.parametrize("limit", [1, 2])
def test_threadpoolctl_limits_our_openblas(limit):
    threads = ctypes.CDLL(str(OUR_OPENBLAS)).scipy_openblas_get_num_threads
    before = threads()
    with threadpoolctl.threadpool_limits(limit, user_api="blas"):
        assert threads() == limit
        pools = {Path(pool["filepath"]): pool for pool in threadpoolctl.threadpool_info()}
        assert pools[OUR_OPENBLAS]["num_threads"] == limit
    assert threads() == before


def test_import_pulls_in_nothing_slow():
    code = "import sys, numpy; old = {*sys.modules}; import lyapkit; print(*{*sys.modules} - old)"
    added = run(sys.executable, "-I", "-c", code).split()
    assert "lyapkit._core" in added
    quick = ("lyapkit", "numpy._typing", "numpy.typing", "_cython_", "cython_runtime", "__future__")
    assert [name for name in added if not name.startswith(quick)] == []
