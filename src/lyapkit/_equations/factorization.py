"""One reduction of A, for many equations."""

import sys
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lyapkit import _core
from lyapkit._accuracy import driver
from lyapkit._accuracy.driver import FULL_PRECISION, TOLERANCE
from lyapkit._common import forms
from lyapkit._common.arrays import as_factor, as_flag, as_square, require_single
from lyapkit._common.magnitudes import Array
from lyapkit._common.progress import Progress, following, part
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._equations.lyapunov import LyapunovEquation
from lyapkit._equations.operators import Operator, balancing_units, separation_as_given


class Factorization:
    """The Schur form of A, or of A and E, as `factorize` returns it. Threads may share it."""

    __module__ = "lyapkit"

    def __init__(
        self,
        A: Any,
        *,
        E: Any = None,
        discrete: bool = False,
        balance: bool = True,
        progress: Progress = False,
    ) -> None:
        a = require_single("A", as_square("A", A))
        e = None if E is None else require_single("E", as_square("E", E, len(a)))
        self._discrete = as_flag("discrete", discrete)
        self._balance = as_flag("balance", balance)
        self._given = a.copy(), None if e is None else e.copy()
        with following(progress) as report:
            self._form = self._reduce(may_divide=True, report=report)

    def _reduce(self, **options: Any) -> forms.Form:
        return forms.reduce(*self._given, discrete=self._discrete, balance=self._balance, **options)

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in ("_given", "_discrete", "_balance")}
        return kept | {"packing": forms.PACKING, "form": tuple(self._form)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A form that another release has packed differently is computed again."""
        (a, e), discrete, balance = state["_given"], state["_discrete"], state["_balance"]
        if state.get("packing") == forms.PACKING:
            self._given, self._discrete, self._balance = (a, e), discrete, balance
            self._form = forms.Form(*state["form"])
        else:
            Factorization.__init__(self, a, E=e, discrete=discrete, balance=balance)

    def __repr__(self) -> str:
        domain = "discrete" if self._discrete else "continuous"
        return f"<Factorization for {domain} Lyapunov equations of order {self._form.order}>"

    @property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The λ with det(A − λE) = 0, in no particular order.

        Examples
        --------
        >>> Factorization(-3, E=2).eigenvalues
        array([-1.5+0.j])
        """
        return self._form.eigenvalues()

    def solve(
        self, Q: Any, trans: bool = False, *, refine: bool = False, progress: Progress = False
    ) -> Array:
        """Solve A X Eᴴ + E X Aᴴ + Q = 0, or A X Aᴴ − E X Eᴴ + Q = 0, as `lyap` and `dlyap` do.

        Examples
        --------
        >>> Factorization(-1).solve([[[2]], [[4]]]).ravel()
        array([1., 2.])
        """
        q = as_square("Q", Q, self._form.order)
        tolerance = FULL_PRECISION if as_flag("refine", refine) else TOLERANCE
        equation = LyapunovEquation(q=q, tolerance=tolerance, **self._operator(q, trans))
        return driver.solve(equation, progress)

    def cholesky(self, B: Any, trans: bool = False, *, progress: Progress = False) -> Array:
        """Find R with X = Rᴴ R for Q = B Bᴴ, as `lyapchol` and `dlyapchol` do.

        Examples
        --------
        >>> Factorization(-2).cholesky(6)
        array([[3.]])
        """
        b = as_factor("B", B, self._form.order, by_rows=as_flag("trans", trans))
        return driver.solve(FactorEquation(b=b, **self._operator(b, trans)), progress)

    def separation(self, *, progress: Progress = False) -> float:
        """Estimate min ‖A X Eᴴ + E X Aᴴ‖ / ‖X‖, or min ‖A X Aᴴ − E X Eᴴ‖ / ‖X‖, over all X.

        The estimate is for the 1-norm in the Schur basis, and so is usually within a factor n of
        the value for the Frobenius norm. A singular equation gives a value at rounding level.

        See Also
        --------
        diagnose : The condition of an equation, and the error of a given X.

        Notes
        -----
        Hager's estimator, as refined by Higham. It takes a few triangular solves, of O(n³) each.

        References
        ----------
        - Higham (1988), "FORTRAN codes for estimating the one-norm of a real or complex matrix,
          with applications to condition estimation", ACM Trans. Math. Software 14(4).

        Examples
        --------
        >>> Factorization(-2).separation()
        4.0
        """
        with following(progress) as report, np.errstate(all="ignore"):
            if self._form.order == 0:
                return np.inf
            # Only orthogonal bases keep the separation.
            form = self._form
            if form.is_divided():
                form, report = self._reduce(report=part(report, 0, 0.5)), part(report, 0.5, 1)
            units = balancing_units(form, adjoint=False)
            if units is None:
                return _core.estimate_separation(*form, self._discrete, report)
            new_operator = partial(Operator, *self._given, self._discrete, False)
            balanced = partial(new_operator, powers=units.coefficients, report=part(report, 0.6, 1))
            given = new_operator(report=part(report, 0, 0.6))
            return min(separation_as_given(given, balanced, units), sys.float_info.max)

    @cached_property
    def _complex_form(self) -> forms.Form:
        if self._form.is_divided() and not self._form.is_complex:
            return self._reduce(may_divide=True, as_complex=True)
        return forms.made_complex(self._form, self._discrete)

    def _operator(self, rhs: Array, trans: bool) -> dict[str, Any]:
        """The fields of an equation on this factorization, for such a right-hand side."""
        return {
            "a": self._given[0],
            "e": self._given[1],
            "form": self._complex_form if rhs.dtype.kind == "c" else self._form,
            "discrete": self._discrete,
            "adjoint": as_flag("trans", trans),
            "balance": self._balance,
        }


def factorize(
    A: Any,
    *,
    E: Any = None,
    discrete: bool = False,
    balance: bool = True,
    progress: Progress = False,
) -> Factorization:
    """Reduce A and E to triangular form once, for any number of Lyapunov equations.

    Parameters
    ----------
    A : (n, n) array_like or sparse
    E : (n, n) array_like or sparse, optional
        The identity by default.
    discrete : bool
        Whether the equations are those of `dlyap`, or of `lyap`.
    balance : bool
        Scale badly scaled matrices by powers of two first, so that units do not cost accuracy.
    progress : bool or callable
        Show a long call's progress on standard error, or call this with the fraction done.

    Returns
    -------
    Factorization
        It has `solve`, `cholesky`, `separation` and `eigenvalues`, and keeps its own copy of A.

    See Also
    --------
    lyap : One continuous equation in one call.
    dlyap : One discrete equation in one call.

    Notes
    -----
    The QR algorithm, in O(n³) time. E is divided out if it is well conditioned, and else takes the
    QZ algorithm. Each later solve is O(n³) too, but spares the reduction, which is the larger part
    of a call of `lyap`.

    Examples
    --------
    >>> factorize([[0.5, 0], [0, 0]], discrete=True).solve([[3, 1], [1, 2]])
    array([[4., 1.],
           [1., 2.]])
    """
    return Factorization(A, E=E, discrete=discrete, balance=balance, progress=progress)
