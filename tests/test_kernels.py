"""The choice of kernels. `./dev test` runs the numerical tests with each set."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def kernels(**variables):
    environment = {k: v for k, v in os.environ.items() if k != "LYAPKIT_KERNELS"} | variables
    script = "import lyapkit; print(lyapkit.show_config('dicts')['kernels'])"
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)


def test_variable_forces_the_baseline():
    assert kernels(LYAPKIT_KERNELS="baseline") == "baseline\n"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc/cpuinfo")
def test_default_is_the_best_that_the_processor_has():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    assert kernels() == ("avx2\n" if {"avx2", "fma"} <= flags else "baseline\n")
