"""From what users pass for a system, matrices or a state-space object, to checked matrices."""

from typing import Any

from lyapkit._common.arrays import as_factor, as_flag, as_square, as_stack, require_single
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Report
from lyapkit._systems.state_space import System


def _time_base(system: Any, discrete: bool | None) -> bool:
    """python-control has dt = 0 for continuous time and None for either; SciPy has None."""
    dt = system.dt
    if dt is None and discrete is not None and hasattr(system, "isdtime"):
        return bool(discrete)
    if discrete is not None and bool(discrete) != bool(dt):
        raise ValueError(f"discrete={discrete} contradicts the system's dt = {dt}")
    return bool(dt)


def read_system(
    A: Any, B: Any, C: Any, D: Any, E: Any, discrete: bool | None, balance: bool, report: Report
) -> tuple[System, Array | None]:
    discrete = None if discrete is None else as_flag("discrete", discrete)
    if all(hasattr(A, name) for name in ("A", "B", "C", "D", "dt")):
        if not (B is None and C is None and D is None):
            raise ValueError("A is a state-space object, so B, C and D must not be given")
        A, B, C, D, discrete = A.A, A.B, A.C, A.D, _time_base(A, discrete)
    elif hasattr(A, "dt"):
        raise ValueError(f"A must be a matrix or in state-space form, not {type(A).__name__}")
    if B is None or C is None:
        raise ValueError("B and C must be given, unless A is a state-space object")
    a = require_single("A", as_square("A", A))
    b = require_single("B", as_factor("B", B, len(a), by_rows=False))
    c = require_single("C", as_factor("C", C, len(a), by_rows=True))
    e = None if E is None else require_single("E", as_square("E", E, len(a)))
    d = None
    if D is not None:
        shape = len(c), b.shape[1]
        d = require_single("D", as_stack("D", D, vector_axis=1 if shape[1] == 1 else 0))
        if d.shape != shape and not (d.size == 1 and d.item() == 0):
            raise ValueError(f"D must be {shape[0]}x{shape[1]}, but has shape {d.shape}")
    return System(a, b, c, e, bool(discrete), as_flag("balance", balance), report), d
