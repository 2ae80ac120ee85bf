"""The solve behind the drop-in's Riccati routines, and the Schur forms that they return."""

from typing import NamedTuple

import numpy as np

from lyapkit import _core
from lyapkit._common.errors import NoSolutionError
from lyapkit._common.magnitudes import Array
from lyapkit._equations.riccati_equation import RiccatiEquation, in_native_order
from lyapkit.slycot._translator import InfoTable, Translator
from lyapkit.slycot.exceptions import SlycotArithmeticError

# INFO for a singular pencil, an eigenvalue on the boundary, and a subspace that gives no X.
RICCATI_INFO: dict[str, InfoTable] = {
    "sb02md": {"singular": 4, "boundary": 4, NoSolutionError: 5, OverflowError: 5},
    "sb02od": {"singular": 5, "boundary": 5, NoSolutionError: 6, OverflowError: 6},
    "sg02ad": {"singular": 5, "boundary": 5, NoSolutionError: 7, OverflowError: 7},
}
_NO_SCHUR_FORM = 2  # the same INFO in all three


class Solved(NamedTuple):
    x: Array
    closed_loop: Array
    has_warning: bool = False


class Forms(NamedTuple):
    s: Array
    t: Array
    u: Array
    w: Array  # the closed loop's eigenvalues and their mirror images, in the order of the form
    values: Array  # the form's own, as the columns alphar, alphai and beta
    rcond: float


def solve(routine: str, matrices: dict[str, Array], discrete: bool, stabilizing: bool) -> Solved:
    """A warning points at the caller of the public function that calls this."""
    found = _core.riccati_if_simple(in_native_order(matrices), discrete, stabilizing, True)
    if found and not found[2]:
        return Solved(*found[0][:2])
    equation = RiccatiEquation(
        matrices=matrices,
        discrete=discrete,
        stabilizing=stabilizing,
        admits_boundary=True,
        wants_gain=False,
    )
    with Translator(RICCATI_INFO[routine], stacklevel=3, iwarn=1) as translator:
        x, closed_loop, _ = equation.resume(found)
    return Solved(x, closed_loop, bool(translator.messages))


def _forms(
    routine: str,
    source: int,
    given: dict[str, Array] | Array,
    y: Array,
    solved: Solved,
    modes: tuple[bool, bool, int],
) -> Forms:
    if not len(y):
        nothing = np.zeros((0, 0))
        return Forms(nothing, nothing, nothing, np.zeros(0, complex), np.zeros((0, 3)), 1.0)
    operands = in_native_order(given) if isinstance(given, dict) else given
    s, t, u, w, values, rcond, status = _core.riccati_forms(
        source, operands, np.asfortranarray(y), solved.closed_loop, *modes
    )
    if status == _core.NO_MEMORY:
        raise MemoryError(f"{routine} could not allocate its workspace")
    if status:
        raise SlycotArithmeticError("the ordered Schur form was not found", _NO_SCHUR_FORM)
    return Forms(s, t, u, w, values, rcond)


def pencil_forms(
    routine: str,
    matrices: dict[str, Array],
    y: Array,
    solved: Solved,
    discrete: bool,
    stable_first: bool,
    weight_power: int = 0,
) -> Forms:
    """[I; Y] spans the first subspace, once the weights are divided by 2**weight_power."""
    if "B" in matrices and not matrices["B"].size:
        matrices = {k: x for k, x in matrices.items() if k in "AEQ"} | {"G": np.zeros_like(y)}
    modes = discrete, stable_first, weight_power
    return _forms(routine, _core.OF_PENCIL, matrices, y, solved, modes)


def hamiltonian_forms(
    matrices: dict[str, Array], y: Array, solved: Solved, stable_first: bool
) -> Forms:
    return _forms("sb02md", _core.OF_HAMILTONIAN, matrices, y, solved, (False, stable_first, 0))


def symplectic_forms(
    matrices: dict[str, Array],
    y: Array,
    solved: Solved,
    stable_first: bool,
    inverse: Array,
    hinv: str,
) -> Forms:
    """Those of the symplectic matrix, or for hinv='I' of its inverse. `inverse` is that of A."""
    a, g, q, n = matrices["A"], matrices["G"], matrices["Q"], len(y)
    with np.errstate(all="ignore"):
        if hinv == "D":
            blocks = inverse, (corner := inverse @ g), q @ inverse, a.T + q @ corner
        else:
            corner = -inverse.T @ q
            blocks = a - g @ corner, -g @ inverse.T, corner, inverse.T
    h = np.empty((2 * n, 2 * n), order="F")
    h[:n, :n], h[:n, n:], h[n:, :n], h[n:, n:] = blocks
    source = _core.OF_MIRRORED if hinv == "D" else _core.OF_MATRIX
    return _forms("sb02md", source, h, y, solved, (True, stable_first, 0))


def padded(matrix: Array, rows: int, columns: int) -> Array:
    whole = np.zeros((rows, columns), order="F")
    whole[: len(matrix), : len(matrix)] = matrix
    return whole
