"""Counts the calls of lyapkit's routines, by whatever name they are reached."""

import collections
import contextlib
import functools
import os
from importlib.util import find_spec
from unittest import mock

import lyapkit
from lyapkit._patching import control_systems, for_control, for_pymor, pymor_equations
from lyapkit.slycot._systems import reduction

HAS_SLYCOT = bool(os.environ["EXPECT_SLYCOT"])
ROUTINES = lyapkit.slycot.synthesis.__all__ + lyapkit.slycot.analysis.__all__
PLAIN_API = ("lyap", "dlyap", "sylvester", "dsylvester", "lyapchol", "dlyapchol")
PLAIN_API += ("hankel_singular_values", "linfnorm", "solve_riccati")
PLAIN_API += ("finite_norm", "balance_stable", "balance_stable_part")
CALLERS = control_systems, for_control, for_pymor, pymor_equations, reduction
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

    names = [(lyapkit.slycot, name) for name in ROUTINES]
    names += [(module, name) for module in CALLERS for name in PLAIN_API if hasattr(module, name)]
    with contextlib.ExitStack() as stack:
        for module, name in names:
            stack.enter_context(mock.patch.object(module, name, counting(module, name)))
        yield calls
