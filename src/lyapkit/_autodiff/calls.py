"""From the arguments of a differentiable function to the solves that it is made of."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lyapkit._autodiff.host import FUNCTIONS, RICCATI, Call
from lyapkit._autodiff.rules import Framework, adjoint
from lyapkit._common.arrays import as_factor, as_flag, as_square, as_stack
from lyapkit._common.stacks import leading_shape

_Flags = tuple[tuple[str, bool], ...]
_OPTIONAL = "DERS"


def flags(options: dict[str, Any]) -> _Flags:
    return tuple((name, as_flag(name, value)) for name, value in options.items())


def named(function: str, operands: Sequence[Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """The operands that are given, as arrays of the framework."""
    given: dict[str, Any] = {}
    for name, x in zip(FUNCTIONS[function][1], operands, strict=True):
        if x is None and name not in _OPTIONAL:
            raise ValueError(f"{name} must be a matrix, not None")
        try:
            given |= {} if x is None else {name: convert(x)}
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} is not a dense matrix of numbers: {error}") from None
    return given


def _matrix_shapes(function: str, given: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    """The values may be unknown yet, so the plain API's readers get stand-ins."""
    blank = {name: np.broadcast_to(0.0, tuple(map(int, x.shape))) for name, x in given.items()}
    read = {"A": as_square("A", blank["A"])}
    n, needed = read["A"].shape[-1], {}
    if "sylvester" in function:
        read["B"] = as_square("B", blank["B"])
        needed["C"] = n, read["B"].shape[-1]
    else:
        read |= {name: as_square(name, blank[name], n) for name in "QE" if name in blank}
        for name in {"B", "C"} & blank.keys():
            read[name] = as_factor(name, blank[name], n, by_rows=name == "C")
        if "B" in read:
            m = read["B"].shape[-1]
            needed = {"D": (read["C"].shape[-2], m)} if "C" in read else {"R": (m, m), "S": (n, m)}
    for name, (rows, columns) in needed.items():
        if name in blank:
            read[name] = as_stack(name, blank[name], vector_axis=int(columns == 1))
            if read[name].shape[-2:] != (rows, columns):
                shape = blank[name].shape
                raise ValueError(f"{name} must be {rows}x{columns}, but has shape {shape}")
    rank = 2 + len(leading_shape(read))
    return {name: (1,) * (rank - x.ndim) + x.shape for name, x in read.items()}


def _h2norm(
    framework: Framework, constant: Callable[[Any], Any], call: Call, operands: Sequence[Any]
) -> Any:
    """The value is the plain API's. The derivatives are those of √trace(C P Cᴴ + D Dᴴ)."""
    a, b, c, d, e = operands
    (norm,) = framework.solve(call, [None if x is None else constant(x) for x in operands])
    norm, options = norm[..., 0, 0].real, dict(call.options)
    name = "dlyap" if options["discrete"] else "lyap"
    gramian = Call(name, (("balance", options["balance"]),), call.with_nan)
    (p,) = framework.solve(gramian, [a, e, b @ adjoint(b)])
    square = ((c @ p) * c.conj()).real.sum((-2, -1))
    if d is not None and options["discrete"]:
        square = square + (d * d.conj()).real.sum((-2, -1))
    size = norm + (norm == 0)
    return norm * (1 + (square - constant(square)) / size / size) ** 0.5


def evaluate(
    framework: Framework,
    constant: Callable[[Any], Any],
    identity: Callable[[int], Any],
    function: str,
    given: dict[str, Any],
    chosen: _Flags,
    with_nan: bool,
) -> Sequence[Any]:
    """`given` has arrays of one dtype, as `identity` does. `constant` stops derivatives."""
    options = dict(chosen)
    matrices = {
        name: given[name].reshape(shape) for name, shape in _matrix_shapes(function, given).items()
    }
    if options.pop("trans", False):
        matrices |= {name: adjoint(matrices.get(name)) for name in "AE"}
    if function in RICCATI:
        *leading, _, m = matrices["B"].shape
        matrices.setdefault("R", identity(m).reshape((1,) * len(leading) + (m, m)))
        matrices |= {name: (matrices[name] + adjoint(matrices[name])) / 2 for name in "QR"}
    call = Call(function, tuple(options.items()), with_nan)
    operands = [matrices.get(name) for name in FUNCTIONS[function][1]]
    if function == "h2norm":
        return [_h2norm(framework, constant, call, operands)]
    return framework.solve(call, operands)
