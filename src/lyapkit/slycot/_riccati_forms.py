"""The solve behind the drop-in's Riccati routines, and the Schur forms that they return."""

import warnings
from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._accuracy.verdict import collecting
from lyapkit._common.errors import NoSolutionError
from lyapkit._common.magnitudes import Array
from lyapkit._equations.riccati_equation import RiccatiEquation, in_native_order
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotResultWarning

# INFO for a singular pencil, no Schur form, an eigenvalue on the boundary, and a subspace that
# gives no X.
_INFO = {"sb02md": (4, 2, 4, 5), "sb02od": (5, 2, 5, 6), "sg02ad": (5, 2, 5, 7)}
_PLACES = {"singular": 0, "boundary": 2, "mode": 3, "unknown": 3}


class Solved(NamedTuple):
    x: Array
    closed_loop: Array
    is_doubtful: bool = False


class Forms(NamedTuple):
    s: Array
    t: Array
    u: Array
    alpha: Array
    beta: Array
    rcond: float


def riccati_info(routine: str, error: NoSolutionError) -> int:
    return _INFO[routine][_PLACES[error._kind]]


def solve(routine: str, matrices: dict[str, Array], discrete: bool, stabilizing: bool) -> Solved:
    """A warning points at the caller of the public function that calls this."""
    if found := _core.riccati_if_simple(in_native_order(matrices), discrete, stabilizing, True):
        return Solved(*found[:2])
    equation = RiccatiEquation(
        matrices=matrices,
        discrete=discrete,
        stabilizing=stabilizing,
        admits_boundary=True,
        wants_gain=False,
    )
    try:
        with collecting() as doubts:
            x, closed_loop, _ = equation.solve()
    except NoSolutionError as error:
        raise SlycotArithmeticError(str(error), riccati_info(routine, error)) from None
    except OverflowError as error:
        raise SlycotArithmeticError(str(error), _INFO[routine][3]) from None
    for doubt in doubts:
        warnings.warn(SlycotResultWarning(doubt, 1, 0), stacklevel=3)
    return Solved(x, closed_loop, bool(doubts))


def ordered_forms(
    routine: str, of: dict[str, Array] | Array, y: Array, discrete: bool, stable_first: bool
) -> Forms:
    """Those of the pencil of an equation, or of a matrix. [I; Y] spans the first subspace."""
    if not len(y):
        nothing = np.zeros((0, 0))
        return Forms(nothing, nothing, nothing, np.zeros(0, complex), np.zeros(0), 1.0)
    if isinstance(of, dict) and "B" in of and not of["B"].size:
        of = {k: x for k, x in of.items() if k in "AEQ"} | {"G": np.zeros_like(y)}
    operands, matrix = (in_native_order(of), None) if isinstance(of, dict) else (None, of)
    s, t, u, values, rcond, status = _core.riccati_forms(
        operands, matrix, np.asfortranarray(y), discrete, stable_first
    )
    if status == _core.NO_MEMORY:
        raise MemoryError(f"{routine} could not allocate its workspace")
    if status:
        raise SlycotArithmeticError("the ordered Schur form was not found", _INFO[routine][1])
    return Forms(s, t, u, values[:, 0] + 1j * values[:, 1], values[:, 2], rcond)


def put_closed_loop(w: Array, solved: Solved) -> Array:
    """Replace the first half of w by the same eigenvalues from the balanced closed loop.

    Those of a badly scaled form can be far less accurate. They keep the order of the form.
    """
    w[w[: len(solved.x)].argsort()] = np.sort(solved.closed_loop)
    return w


def put_mirror_images(w: Array, solved: Solved, discrete: bool) -> Array:
    """The same for both halves. In discrete time, a pole at 0 has its image at infinity."""
    n, poles = len(solved.x), solved.closed_loop.conj()
    images = (
        np.divide(1, poles, out=np.full(n, np.inf, complex), where=poles != 0)
        if discrete
        else -poles
    )
    w[n + w[n:].argsort()] = np.sort(images)
    return put_closed_loop(w, solved)


def padded(matrix: Array, rows: int, columns: int) -> Array:
    whole = np.zeros((rows, columns), order="F")
    whole[: len(matrix), : len(matrix)] = matrix
    return whole
