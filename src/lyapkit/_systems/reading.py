"""From whatever users hold for a system to matrices of the right shapes."""

from typing import Any, NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._common.arrays import (
    as_factor,
    as_flag,
    as_stack,
    in_double_precision,
    require_finite,
    require_single,
)
from lyapkit._common.magnitudes import Array
from lyapkit._common.stacks import leading_shape, spread
from lyapkit._equations.pencil import read_pencil
from lyapkit._low_rank.solving import read_sparse
from lyapkit._systems.transfer_functions import from_polynomials, from_roots

# A zero D of any shape.
NO_D = np.broadcast_to(0.0, (1, 1))


class Model(NamedTuple):
    """E x' = A x + B u, y = C x + D u. The matrices may be stacks, and may hold NaN.

    `dt` is as in python-control: 0 for continuous time, and True if the step is not known.
    """

    a: Any
    b: Array
    c: Array
    d: Array
    e: Any
    dt: float

    @property
    def discrete(self) -> bool:
        return bool(self.dt)

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.a, np.ndarray)

    @property
    def is_complex(self) -> bool:
        return any(x.dtype.kind == "c" for x in self.matrices().values())

    def leading(self) -> tuple[int, ...]:
        """The shape of the stack, or () for one system."""
        a, b, c, d, e, _ = self
        is_single = a.ndim == b.ndim == c.ndim == d.ndim == 2 and (e is None or e.ndim == 2)
        return () if is_single else leading_shape(self.matrices())

    def matrices(self) -> dict[str, Array]:
        return {name: x for name, x in zip("ABCDE", self[:5], strict=True) if x is not None}

    def member(self, leading: tuple[int, ...], index: tuple[int, ...]) -> "Model":
        """One system of the stack, in double precision and checked to be finite."""
        own: dict[str, Any] = {}
        for name, x in self.matrices().items():
            require_finite(name, x, index)
            own[name.lower()] = in_double_precision(spread(x, leading)[index])
        return self._replace(**own)

    def single(self) -> "Model":
        """This one system with a D of its full shape. The reduction checks a dense one for NaN."""
        if self.is_sparse or self.leading():
            self.require_finite()
        shape = len(self.c), self.b.shape[1]
        return self if self.d.shape == shape else self._replace(d=np.zeros(shape))

    def require_finite(self) -> None:
        """Raise for NaN or Inf, and for a stack."""
        for name, x in self.matrices().items():
            if isinstance(x, np.ndarray):
                require_single(name, x)


def _time_base(dt: Any, may_be_either: bool, discrete: bool | None) -> float:
    """python-control has dt = 0 for continuous time and None for either; SciPy has None."""
    if dt is None and may_be_either:
        return discrete or 0
    if discrete is not None and discrete != bool(dt):
        raise ValueError(f"discrete={discrete} contradicts the system's dt = {dt}")
    return dt or 0


def _unpack(system: Any, discrete: bool | None) -> tuple[Any, ...] | None:
    """A, B, C, D, E and dt, or None if it is no system."""
    if hasattr(system, "to_abcde_matrices"):
        return *system.to_abcde_matrices(), _time_base(system.sampling_time, False, discrete)
    if not hasattr(system, "dt"):
        return None
    dt = _time_base(system.dt, hasattr(system, "isdtime"), discrete)
    if all(hasattr(system, name) for name in "ABCD"):
        return system.A, system.B, system.C, system.D, None, dt
    if hasattr(system, "gain"):
        return *from_roots(system.zeros, system.poles, system.gain, bool(dt)), None, dt
    if not hasattr(system, "den"):
        raise ValueError(f"A must be a matrix or a linear model, not {type(system).__name__}")
    if hasattr(system, "isdtime"):
        return *from_polynomials(system.num, system.den, bool(dt)), None, dt
    numerators = np.atleast_2d(system.num)[:, None]
    return *from_polynomials(list(numerators), [[system.den]] * len(numerators), bool(dt)), None, dt


def _is_single(matrix: Any) -> bool:
    try:
        return np.ndim(matrix) <= 2
    except ValueError:  # a ragged list, which the reader reports by its name
        return False


def read_model(
    A: Any, B: Any, C: Any, D: Any, E: Any, discrete: bool | None, lowrank: bool | None = False
) -> Model:
    """For `lowrank`, A and E stay sparse. None leaves that to the kind of A."""
    discrete = None if discrete is None else as_flag("discrete", discrete)
    dt: float = discrete or 0
    if not lowrank and _core.is_simple_system(A, B, C, D, E):
        return Model(A, B, C, NO_D if D is None else D, E, dt)
    is_alone = B is None and C is None and D is None
    if isinstance(A, tuple) and is_alone and len(A) in (4, 5):
        dt = _time_base(A[4], False, discrete) if len(A) == 5 else dt
        A, B, C, D = A[:4]
    elif type(A) is not np.ndarray and (parts := _unpack(A, discrete)):
        if not is_alone or (E is not None and parts[4] is not None):
            raise ValueError(
                "A is a state-space object or a transfer function, so B, C and D must not be "
                "given, nor a second E"
            )
        A, B, C, D, own_e, dt = parts
        E = own_e if E is None else E
    if B is None or C is None:
        raise ValueError(
            "B and C must be given, unless A is a whole system or a tuple (A, B, C, D)"
        )
    if lowrank is None:
        lowrank = hasattr(A, "tocsc") and all(_is_single(x) for x in (A, B, C, D, E))
    if as_flag("lowrank", lowrank):
        a = read_sparse("A", A)
        e = None if E is None else read_sparse("E", E, a.shape[0])
    else:
        a, e = read_pencil(A, E)
    b = as_factor("B", B, a.shape[-1], by_rows=False)
    c = as_factor("C", C, a.shape[-1], by_rows=True)
    shape = c.shape[-2], b.shape[-1]
    d = NO_D if D is None else as_stack("D", D, vector_axis=1 if shape[1] == 1 else 0)
    if d.shape[-2:] != shape and not (d.size == 1 and d.item() == 0):
        raise ValueError(f"D must be {shape[0]}x{shape[1]}, but has shape {d.shape}")
    return Model(a, b, c, d, e, dt)
