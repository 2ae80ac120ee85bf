"""Every test here fails if a call hangs or prints, and Hypothesis leaves no files behind."""

import ctypes
import faulthandler
import os

import numpy as np
import pytest
from hypothesis.internal.conjecture import providers

pytest.register_assert_rewrite("properties")

from properties.runs import EFFORT  # noqa: E402

PATIENCE = 300 * max(EFFORT, 1)
"""Seconds for one test. It needs a few, even under sanitizers."""

# Hypothesis would draw on the literals of all imported modules, and cache them in the work tree.
# The examples would then depend on which other tests run. It has no setting for this.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(autouse=True)
def _watch(capfd):
    if np.finfo(np.longdouble).maxexp < 16384:
        pytest.skip("longdouble has no wider range than float64 here")
    with capfd.disabled():
        terminal = os.dup(2)
    faulthandler.dump_traceback_later(PATIENCE, exit=True, file=terminal)
    yield
    faulthandler.cancel_dump_traceback_later()
    os.close(terminal)
    ctypes.CDLL(None).fflush(None)
    assert tuple(capfd.readouterr()) == ("", "")
