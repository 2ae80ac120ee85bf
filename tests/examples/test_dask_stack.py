"""The Dask recipe, on local workers."""

import runpy
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest

import lyapkit


@pytest.fixture
def lyap_stack(examples):
    return runpy.run_path(str(examples / "dask_stack.py"))["lyap_stack"]


@pytest.mark.unsanitized("nearly all of its time goes to starting Dask")
def test_worker_processes_give_the_exact_variances(examples, tmp_path):
    command = [sys.executable, examples / "dask_stack.py", "--count=20001", "--chunk=4000"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)
    assert "20001 equations in 6 chunks on 2 workers" in output
    assert float(output.split()[-1]) < 1e-12


def test_any_chunking(lyap_stack):
    g, h = np.random.default_rng(0).standard_normal((2, 11, 4, 4))
    a, q = g / 4 - 2 * np.eye(4), h + 1j * g
    lazy = lyap_stack(da.from_array(a, chunks=(3, 2, 2)), da.from_array(q, chunks=(5, 4, 1)))
    x = lazy.compute(scheduler="threads")
    assert lazy.dtype == x.dtype == np.complex128
    assert np.abs(a @ x + x @ a.mT + q).max() < 1e-13


def test_failure_is_located(lyap_stack):
    a = -np.ones((10, 1, 1))
    a[6] = 0
    lazy = lyap_stack(da.from_array(a, chunks=4), da.ones(a.shape))
    with pytest.raises(lyapkit.SingularEquationError, match="from equation 4") as caught:
        lazy.compute(scheduler="synchronous")
    assert caught.value.index == (2,)
