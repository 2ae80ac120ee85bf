"""Counts the calls of lyapkit's routines, by whatever name they are reached."""

import collections
import contextlib
import functools
import os
from importlib.util import find_spec
from unittest import mock

import lyapkit

HAS_SLYCOT = bool(os.environ["EXPECT_SLYCOT"])
ROUTINES = ("sb03md", "sb03md57", "sb03od", "sb04md", "sb04qd", "sg03ad", "sg03bd")
assert (find_spec("slycot") is not None) == HAS_SLYCOT


@contextlib.contextmanager
def counted_calls():
    """To be entered before `patch()`, which then hands out the counting functions."""
    calls = collections.Counter()

    def counting(name):
        routine = getattr(lyapkit.slycot, name)

        @functools.wraps(routine)
        def call(*arguments, **keywords):
            calls[name] += 1
            return routine(*arguments, **keywords)

        return call

    with mock.patch.multiple(lyapkit.slycot, **{name: counting(name) for name in ROUTINES}):
        yield calls
