"""Calls `patch()` before any client is imported."""

import sys
import warnings
from importlib.machinery import SourceFileLoader
from types import SimpleNamespace
from unittest import mock

from counting import HAS_SLYCOT, ROUTINES, counted_calls

import lyapkit
from lyapkit._patching import for_control

finders = list(sys.meta_path)
with counted_calls() as calls:
    lyapkit.patch()
    assert not {"slycot", "control", "pymor", "scipy"} & set(sys.modules)
    if HAS_SLYCOT:
        import slycot

        assert all(getattr(slycot, name) is getattr(lyapkit.slycot, name) for name in ROUTINES)
    sys.modules["control._version"] = SimpleNamespace(__version__="0.99.0")
    if sys.argv[1] == "unrecognised":
        mock.patch.object(for_control, "_SOLVER", "A, Q").start()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        import control
        from pymor.solvers.matrix_equations.equations import LyapunovEquation
    ours = [warning for warning in caught if "lyapkit" in str(warning.message)]
    assert type(control.__loader__) is type(control.__spec__.loader) is SourceFileLoader

    def solve_in_both():
        import numpy as np

        calls.clear()
        assert control.lyap(-1, 4) == control.lyap(-1, -1, 4) == 2
        equation = LyapunovEquation.from_matrices(-np.eye(1), None, np.full((1, 1), 2.0))
        np.testing.assert_allclose(equation.solve(), 2)
        return calls

    if sys.argv[1] == "recognised":
        assert ours == []
        assert solve_in_both() == {"lyap": 1, "sylvester": 1, "lyapchol": 1}
    else:
        (warning,) = ours
        assert "control 0.99.0" in str(warning.message)
        assert warning.filename == __file__
        assert solve_in_both() == {"lyapchol": 1}
    lyapkit.unpatch()
    assert solve_in_both() == {}
    assert not any("lyapkit" in type(finder).__module__ for finder in sys.meta_path)
    assert set(finders) <= set(sys.meta_path)
    assert ("slycot" in sys.modules) == HAS_SLYCOT
