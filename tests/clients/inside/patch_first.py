"""Calls `patch()` before any client is imported."""

import sys
import warnings
from importlib.machinery import SourceFileLoader
from types import SimpleNamespace

from counting import HAS_SLYCOT, ROUTINES, counted_calls

import lyapkit

finders = list(sys.meta_path)
with counted_calls() as calls:
    lyapkit.patch()
    assert not {"slycot", "control", "pymor", "scipy"} & set(sys.modules)
    if HAS_SLYCOT:
        import slycot

        assert all(getattr(slycot, name) is getattr(lyapkit.slycot, name) for name in ROUTINES)
    if sys.argv[1] == "unrecognised":
        sys.modules["control._version"] = SimpleNamespace(__version__="0.99.0")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        import control
    ours = [warning for warning in caught if "lyapkit" in str(warning.message)]
    assert type(control.__loader__) is type(control.__spec__.loader) is SourceFileLoader
    from pymor.solvers.matrix_equations.equations import LyapunovEquation

    def solve_in_both():
        import numpy as np

        calls.clear()
        assert control.lyap(-1, 4) == control.lyap(-1, -1, 4) == 2
        equation = LyapunovEquation.from_matrices(-np.eye(1), None, np.full((1, 1), 2.0))
        assert equation.solve() == 2
        return calls

    if sys.argv[1] == "recognised":
        assert ours == []
        expected = {"sb03md57": 2} if HAS_SLYCOT else {"sb03md57": 1, "solve_stack": 1}
        assert solve_in_both() == expected | {"sb04md": 1}
        lyapkit.unpatch()
    else:
        (warning,) = ours
        assert "control 0.99.0" in str(warning.message)
        assert warning.filename == __file__
    assert solve_in_both() == {}
    assert not any("lyapkit" in type(finder).__module__ for finder in sys.meta_path)
    assert set(finders) <= set(sys.meta_path)
    assert ("slycot" in sys.modules) == HAS_SLYCOT
