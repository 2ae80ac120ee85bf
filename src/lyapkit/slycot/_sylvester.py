"""The Sylvester solvers of `slycot.synthesis`."""

from typing import SupportsInt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lyapkit import _core
from lyapkit.slycot._info import report
from lyapkit.slycot._recovery import solve_again


def sb04md(
    n: SupportsInt,
    m: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    ldwork: SupportsInt | None = None,
) -> NDArray[np.float64]:
    """Solve AX + XB = C.

    Parameters
    ----------
    n, m : int
        The orders of A and B.
    A : (n, n) array_like
    B : (m, m) array_like
    C : (n, m) array_like
    ldwork : int, optional
        Checked against SLICOT's minimum. The best workspace is always used.

    Returns
    -------
    X : (n, m) ndarray

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        The equation is singular to working precision, X overflows, or a Schur form was not found.

    See Also
    --------
    lyapkit.sylvester : The method and its cost. It has the opposite sign of C.

    Examples
    --------
    >>> sb04md(2, 1, [[1, 0], [0, 3]], [[1]], [[4], [4]]).tolist()
    [[2.0], [1.0]]
    """
    solution, status = _core.sylvester(False, n, m, A, B, C, ldwork)
    if status is not None:
        solution, status = solve_again(solution, status)
    if status is not None:
        report(status)
    return solution


def sb04qd(
    n: SupportsInt,
    m: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    ldwork: SupportsInt | None = None,
) -> NDArray[np.float64]:
    """Solve X + AXB = C. The arguments, result and errors are those of `sb04md`.

    See Also
    --------
    lyapkit.dsylvester : The method and its cost. It has the opposite sign of A.

    Examples
    --------
    >>> sb04qd(2, 1, [[1, 0], [0, 3]], [[1]], [[4], [4]]).tolist()
    [[2.0], [1.0]]
    """
    solution, status = _core.sylvester(True, n, m, A, B, C, ldwork)
    if status is not None:
        solution, status = solve_again(solution, status)
    if status is not None:
        report(status)
    return solution
