"""Counts the calls of lyapkit's routines, by whatever name they are reached."""

import collections
import contextlib
import functools
import os
from importlib.util import find_spec
from unittest import mock

import lyapkit
from lyapkit import _core

HAS_SLYCOT = bool(os.environ["EXPECT_SLYCOT"])
ROUTINES = ("sb03md", "sb03md57", "sb03od", "sb04md", "sb04qd", "sg03ad", "sg03bd")
assert (find_spec("slycot") is not None) == HAS_SLYCOT


@contextlib.contextmanager
def counted_calls():
    """To be entered before `patch()`, which then hands out the counting functions."""
    calls = collections.Counter()

    def counting(module, name):
        routine = getattr(module, name)

        @functools.wraps(routine)
        def call(*arguments, **keywords):
            calls[name] += 1
            return routine(*arguments, **keywords)

        return call

    drop_in = {name: counting(lyapkit.slycot, name) for name in ROUTINES}
    with (
        mock.patch.multiple(lyapkit.slycot, **drop_in),
        mock.patch.object(_core, "solve_stack", counting(_core, "solve_stack")),  # the plain API
    ):
        yield calls
