"""Counts the calls of lyapkit's routines, by whatever name they are reached."""

import collections
import contextlib
import os
from importlib.util import find_spec
from unittest import mock

from lyapkit import _core

HAS_SLYCOT = bool(os.environ["EXPECT_SLYCOT"])
_ROUTINES = ("sb03md", "sb03od", "sg03ad", "sg03bd", "solve_stack", "sylvester")
assert (find_spec("slycot") is not None) == HAS_SLYCOT


@contextlib.contextmanager
def counted_calls():
    calls = collections.Counter()

    def counting(name):
        routine = getattr(_core, name)

        def call(*arguments, **keywords):
            calls[name] += 1
            return routine(*arguments, **keywords)

        return call

    with mock.patch.multiple(_core, **{name: counting(name) for name in _ROUTINES}):
        yield calls
