"""Functions of a stack of systems.

Small systems go to the native loop all at once, and a bound screens each result. What that leaves
in doubt, and every large system, is taken alone by `System`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lyapkit._accuracy import verdict
from lyapkit._accuracy.equation import TOLERANCE
from lyapkit._common.arrays import as_flag, in_double_precision
from lyapkit._common.magnitudes import EPS, Array
from lyapkit._common.progress import Progress, Report, following, part
from lyapkit._common.stacks import leading_shape, spread
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.reading import Model
from lyapkit._systems.state_space import System, hermitian

# The native loop reduces A again for the second Gramian. Above this order, that costs more than
# Python's work on a single system.
_LARGEST_ORDER = 40
# Between this and its reciprocal, nothing that counts in a product of norms has underflowed.
_LARGE = 1e70


class _Factors(NamedTuple):
    """Those that were not found are zero. `errors` bounds the error of each column."""

    r: Array
    errors: Array
    is_found: Array


# The results for all the systems, and where they can be trusted.
_Screened = tuple[list[Array], Array]


def _adjoint(x: Array) -> Array:
    return x.conj().swapaxes(-1, -2)


def _norms(x: Array, axis: int | tuple[int, int] = (-2, -1)) -> Array:
    return np.asarray(np.sqrt((x.real**2 + x.imag**2).sum(axis)))


def _is_moderate(norms: Array) -> Array:
    return (norms > 1 / _LARGE) & (norms < _LARGE)


class _Stack:
    def __init__(self, model: Model, balance: bool, report: Report) -> None:
        self.model, self._balance, self._report = model, as_flag("balance", balance), report
        self.leading = leading_shape(model.matrices())
        self.order = model.a.shape[-1]

    def factors(self, adjoint: bool) -> _Factors:
        a, b, c, _, e, _ = self.model
        equation = FactorEquation(
            a=a,
            e=e,
            b=spread(c if adjoint else b, self.leading),
            discrete=self.model.discrete,
            adjoint=adjoint,
            balance=self._balance,
        )
        errors, start = np.zeros((*self.leading, self.order, 1)), 0.3 * adjoint
        r, failures = equation.run(part(self._report, start, start + 0.3), errors)
        is_found = np.ones(self.leading, bool) if failures is None else failures.statuses == 0
        r[~is_found] = 0
        return _Factors(r, errors[..., 0] + self.order * EPS * _norms(r, -2), is_found)

    def evaluate(
        self,
        screen: Callable[["_Stack"], _Screened],
        alone: Callable[[System, Model], tuple[Array | float, ...]],
        blank: Callable[[], list[Array]],
    ) -> list[Array]:
        if not self.leading:
            return [
                np.asarray(x) for x in self._alone(alone, self.model.member((), ()), self._report)
            ]
        if 0 < self.order <= _LARGEST_ORDER:
            with np.errstate(all="ignore"):
                results, is_trusted = screen(self)
        else:
            results, is_trusted = blank(), np.zeros(self.leading, bool)
        left, doubts = np.argwhere(~is_trusted).tolist(), list[str]()
        report = part(self._report, 0.6 * is_trusted.any(), 1)
        for done, index in enumerate(map(tuple, left)):
            member = self.model.member(self.leading, index)
            with verdict.as_member(index, doubts):
                found = self._alone(
                    alone, member, part(report, done / len(left), (done + 1) / len(left))
                )
            for result, own in zip(results, found, strict=True):
                result[index] = own
        if doubt := verdict.summary(doubts):
            verdict.warn(doubt)
        return results

    def _alone(
        self,
        function: Callable[[System, Model], tuple[Array | float, ...]],
        model: Model,
        report: Report,
    ) -> tuple[Array | float, ...]:
        a, b, c, _, e, _ = model
        return function(System(a, b, c, e, model.discrete, self._balance, report), model)

    def blank(self, *shape: int, is_real: bool = True) -> Array:
        is_complex = not is_real and any(map(np.iscomplexobj, self.model.matrices().values()))
        return np.empty((*self.leading, *shape), complex if is_complex else float)


def _screen_gramians(stack: _Stack) -> _Screened:
    both = stack.factors(False), stack.factors(True)
    dtype = np.result_type(both[0].r, both[1].r)
    p, q = (hermitian(_adjoint(each.r) @ each.r).astype(dtype, copy=False) for each in both)
    is_finite = (np.isfinite(p) & np.isfinite(q)).all((-2, -1))
    return [p, q], both[0].is_found & both[1].is_found & is_finite


def _screen_hankel_values(stack: _Stack) -> _Screened:
    right, left = stack.factors(False), stack.factors(True)
    outer, outer_errors = left.r, left.errors
    is_trusted = _is_moderate(_norms(left.r)) & _is_moderate(_norms(right.r))
    if stack.model.e is not None:
        e = in_double_precision(stack.model.e)
        outer, outer_errors = outer @ e, (outer_errors[..., None, :] @ abs(e))[..., 0, :]
        is_trusted &= _is_moderate(_norms(outer))
    hankel = outer @ _adjoint(right.r)
    bound = _norms(outer_errors * _norms(right.r, -2) + _norms(outer, -2) * right.errors, -1)
    size = _norms(hankel)
    is_trusted &= _is_moderate(size) & (bound < TOLERANCE * size)
    hankel[~is_trusted] = 0
    return [np.linalg.svd(hankel, compute_uv=False)], is_trusted


def _screen_norms(stack: _Stack) -> _Screened:
    factors = stack.factors(False)
    c, d = in_double_precision(stack.model.c), in_double_precision(stack.model.d)
    norms = np.hypot(_norms(c @ _adjoint(factors.r)), _norms(d))
    bound = _norms(c * factors.errors[..., None, :])
    is_trusted = factors.is_found & _is_moderate(norms) & _is_moderate(_norms(c))
    if not stack.model.discrete:
        norms[spread(d, stack.leading).any((-2, -1))] = np.inf
    return [norms], is_trusted & (bound < TOLERANCE * norms)


def gramians(model: Model, balance: bool, progress: Progress) -> list[Array]:
    with following(progress) as report:
        stack = _Stack(model, balance, report)
        return stack.evaluate(
            _screen_gramians,
            lambda system, _: system.gramians(),
            lambda: [stack.blank(stack.order, stack.order, is_real=False) for _ in "PQ"],
        )


def hankel_values(model: Model, balance: bool, progress: Progress) -> Array:
    with following(progress) as report:
        stack = _Stack(model, balance, report)
        return stack.evaluate(
            _screen_hankel_values,
            lambda system, _: (system.hankel_singular_values(),),
            lambda: [stack.blank(stack.order)],
        )[0]


def h2norms(model: Model, balance: bool, progress: Progress) -> Array:
    with following(progress) as report:
        stack = _Stack(model, balance, report)
        return stack.evaluate(
            _screen_norms, lambda system, own: (system.h2norm(own.d),), lambda: [stack.blank()]
        )[0]
