"""Counts the calls of lyapkit's routines, by whatever name they are reached."""

import collections
import contextlib
import functools
import os
from importlib.util import find_spec
from unittest import mock

import lyapkit
from lyapkit._patching import checked

HAS_SLYCOT = bool(os.environ["EXPECT_SLYCOT"])
ROUTINES = lyapkit.slycot.synthesis.__all__ + lyapkit.slycot.analysis.__all__
PLAIN_API = ("lyap", "dlyap", "sylvester", "dsylvester", "lyapchol", "dlyapchol")
PLAIN_API += ("hankel_singular_values", "linfnorm", "solve_riccati")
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
    plain = {name: counting(checked, name) for name in PLAIN_API}
    with mock.patch.multiple(lyapkit.slycot, **drop_in), mock.patch.multiple(checked, **plain):
        yield calls
