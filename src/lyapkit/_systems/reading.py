"""From what users pass for a system, matrices or a state-space object, to checked matrices."""

from typing import Any, NamedTuple

import numpy as np

from lyapkit._common.arrays import as_factor, as_flag, as_stack, in_double_precision, require_finite
from lyapkit._common.magnitudes import Array
from lyapkit._common.stacks import spread
from lyapkit._equations.pencil import read_pencil


def _time_base(system: Any, discrete: bool | None) -> bool:
    """python-control has dt = 0 for continuous time and None for either; SciPy has None."""
    dt = system.dt
    if dt is None and discrete is not None and hasattr(system, "isdtime"):
        return bool(discrete)
    if discrete is not None and bool(discrete) != bool(dt):
        raise ValueError(f"discrete={discrete} contradicts the system's dt = {dt}")
    return bool(dt)


class Model(NamedTuple):
    """E x' = A x + B u, y = C x + D u. The matrices may be stacks, and may hold NaN."""

    a: Array
    b: Array
    c: Array
    d: Array
    e: Array | None
    discrete: bool

    def matrices(self) -> dict[str, Array]:
        return {name: x for name, x in zip("ABCDE", self[:5], strict=True) if x is not None}

    def member(self, leading: tuple[int, ...], index: tuple[int, ...]) -> "Model":
        """One system of the stack, in double precision and checked to be finite."""
        own: dict[str, Any] = {}
        for name, x in self.matrices().items():
            require_finite(name, x, index)
            own[name.lower()] = in_double_precision(spread(x, leading)[index]) if leading else x
        return self._replace(**own)


def read_model(A: Any, B: Any, C: Any, D: Any, E: Any, discrete: bool | None) -> Model:
    discrete = None if discrete is None else as_flag("discrete", discrete)
    if all(hasattr(A, name) for name in ("A", "B", "C", "D", "dt")):
        if not (B is None and C is None and D is None):
            raise ValueError("A is a state-space object, so B, C and D must not be given")
        A, B, C, D, discrete = A.A, A.B, A.C, A.D, _time_base(A, discrete)
    elif hasattr(A, "dt"):
        raise ValueError(f"A must be a matrix or in state-space form, not {type(A).__name__}")
    if B is None or C is None:
        raise ValueError("B and C must be given, unless A is a state-space object")
    a, e = read_pencil(A, E)
    b = as_factor("B", B, a.shape[-1], by_rows=False)
    c = as_factor("C", C, a.shape[-1], by_rows=True)
    shape = c.shape[-2], b.shape[-1]
    d = np.zeros((1, 1)) if D is None else as_stack("D", D, vector_axis=1 if shape[1] == 1 else 0)
    if d.shape[-2:] != shape and not (d.size == 1 and d.item() == 0):
        raise ValueError(f"D must be {shape[0]}x{shape[1]}, but has shape {d.shape}")
    return Model(a, b, c, d, e, bool(discrete))
