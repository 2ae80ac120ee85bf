"""How good a given solution of a Lyapunov equation is."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lyapkit._common.arrays import as_flag, as_square, require_single
from lyapkit._common.errors import SingularEquationError
from lyapkit._common.magnitudes import Array, frobenius_norm, shifted, top_power
from lyapkit._common.progress import Progress, Report, following, part
from lyapkit._diagnosis.forward_error import error_bound
from lyapkit._equations.operators import Operator, separation_as_given


class Diagnosis(NamedTuple):
    """What `diagnose` reports. With s = 2 ‖A‖₂ ‖E‖₂, or ‖A‖₂² + ‖E‖₂² in discrete time:

    Attributes
    ----------
    residual : float
        ‖R‖ / (s ‖X‖ + ‖Q‖), where R is the left side of the equation and norms are Frobenius.
    separation : float
        An estimate of the least singular value of the equation's operator, or 0 if it is singular.
    condition : float
        s over the separation: by how much relative errors in the data may grow in the solution.
    error_bound : float
        A bound on ‖X − X*‖ / ‖X*‖, where X* solves the equation exactly as it is stored. From 1
        up, no digit of X is assured.
    """

    residual: float
    separation: float
    condition: float
    error_bound: float

    def __str__(self) -> str:
        return (
            f"relative residual    {self.residual:.1e}\n"
            f"separation           {self.separation:.1e}\n"
            f"condition estimate   {self.condition:.1e}\n"
            f"forward error bound  {self.error_bound:.1e} ({self._verdict()})"
        )

    def _verdict(self) -> str:
        if self.error_bound == 0:
            return "X is exact"
        if not self.error_bound <= 0.1:
            return "no digit is assured"
        digits = math.floor(-math.log10(self.error_bound))
        return f"{digits} correct digit{'s' * (digits > 1)}"


Diagnosis.__module__ = "lyapkit"


def diagnose(
    A: Any,
    Q: Any,
    X: Any,
    *,
    E: Any = None,
    discrete: bool = False,
    trans: bool = False,
    balance: bool = True,
    progress: Progress = False,
) -> Diagnosis:
    """Tell how well X solves A X Eᴴ + E X Aᴴ + Q = 0, or A X Aᴴ − E X Eᴴ + Q = 0.

    Parameters
    ----------
    A, Q, X : (n, n) array_like or sparse
        Real or complex. X may come from any solver, and neither it nor Q need be Hermitian.
    E : (n, n) array_like or sparse, optional
        The identity by default.
    discrete : bool
        Whether the equation is that of `dlyap`, or of `lyap`.
    trans : bool
        Put Aᴴ and Eᴴ for A and E.
    balance : bool
        Judge a badly scaled equation in balanced units, where the small entries of X count too.
        The residual and the condition are then those of the balanced equation, and the bound
        covers both those units and the given ones. The separation is always that of A and E.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    Diagnosis
        It has `residual`, `separation`, `condition` and `error_bound`. The last two are infinite
        for a singular equation. The bound rests on estimates, and so is not a proof.

    Raises
    ------
    ValueError
        An argument has the wrong shape, or holds NaN or Inf.

    See Also
    --------
    lyap : Solves the equation, and checks its own result.
    Factorization.separation : The separation alone.

    Notes
    -----
    The residual is formed in twice the working precision, and the error of X is solved for from it.
    The separation comes from a 1-norm estimator. It takes O(n³) time, several times that of a
    solve.

    References
    ----------
    - Higham (1988), "FORTRAN codes for estimating the one-norm of a real or complex matrix, with
      applications to condition estimation", ACM Trans. Math. Software 14(4).
    - Ogita, Rump and Oishi (2005), "Accurate sum and dot product", SIAM J. Sci. Comput. 26(6).

    Examples
    --------
    >>> print(diagnose(-2, 4, 1.0002))
    relative residual    1.0e-04
    separation           4.0e+00
    condition estimate   1.0e+00
    forward error bound  2.1e-04 (3 correct digits)
    """
    discrete, trans = as_flag("discrete", discrete), as_flag("trans", trans)
    balance = as_flag("balance", balance)
    a = require_single("A", as_square("A", A))
    e = None if E is None else require_single("E", as_square("E", E, len(a)))
    q = require_single("Q", as_square("Q", Q, len(a)))
    x = require_single("X", as_square("X", X, len(a)))
    with following(progress) as report, np.errstate(all="ignore"):
        if len(a) == 0:
            return Diagnosis(0.0, np.inf, 1.0, 0.0)
        return _diagnose(partial(Operator, a, e, discrete, trans), q, x, balance, report)


def _diagnose(
    new_operator: Callable[..., Operator], q: Array, x: Array, balance: bool, report: Report
) -> Diagnosis:
    operator = new_operator(balance=balance, report=part(report, 0, 0.5))
    if units := operator.balancing():
        operator = new_operator(powers=units.coefficients, report=part(report, 0.35, 0.6))
    into, back = (units.into, units.back) if units else (0, 0)
    has_q = q.any()
    q, x = _near_one(operator, q, into, x, -back)

    residual = operator.residual(x, q)
    terms = operator.size * frobenius_norm(x) + frobenius_norm(q)
    relative = frobenius_norm(residual) / terms if terms else float(has_q)
    try:
        operator.require_regular()
        bound = error_bound(operator, x, residual, units.back if units else None)
        if units:
            given = new_operator(report=part(report, 0.7, 1))
            separation = separation_as_given(given, lambda: operator, units)
        else:
            separation = float(np.ldexp(operator.separation, operator.power))
    except (SingularEquationError, OverflowError):  # an inverse beyond 1e308 is as good as none
        return Diagnosis(relative, 0.0, np.inf, np.inf)
    condition = operator.size / operator.separation if operator.separation else np.inf
    return Diagnosis(relative, separation, max(condition, 1.0), bound)


def _near_one(
    operator: Operator, q: Array, q_powers: Array | int, x: Array, x_powers: Array | int
) -> tuple[Array, Array]:
    """Apply the powers, and a common one that brings the larger of X and Q / size near 1."""
    q_powers = q_powers - operator.power
    common = top_power((x, x_powers), (q, q_powers - math.frexp(operator.size)[1]))
    return shifted(q, q_powers - common), shifted(x, x_powers - common)
