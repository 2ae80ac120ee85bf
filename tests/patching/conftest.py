"""The two environments that hold the clients: this one, with slycot, and one without."""

import functools
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from support.availability import missing
from support.distribution import CHECKOUT, run

collect_ignore = ["inside"]


@pytest.fixture(params=[True, False], ids=["with-slycot", "without-slycot"])
def has_slycot(request):
    return request.param


@pytest.fixture
def python(has_slycot, tmp_path):
    """Runs the environment's interpreter, which must succeed, and returns its output."""
    path = Path(sys.executable) if has_slycot else CHECKOUT / "build/venv-clients/bin/python"
    if not (path.exists() and find_spec("control")):
        missing("the clients are not installed: use ./dev test-more or ./dev quick")
    variables = {
        **os.environ,
        "EXPECT_SLYCOT": "yes" if has_slycot else "",
        "MPLBACKEND": "agg",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    return functools.partial(run, path, cwd=tmp_path, env=variables)
