"""The Schur form of a balanced matrix or pencil in about 104 bits, and the solves it allows."""

from collections.abc import Callable

import numpy as np

from lyapkit import _core
from lyapkit._accuracy.wide import Wide
from lyapkit._common import forms
from lyapkit._common.magnitudes import Array, frobenius_norm


def _schur(a: Wide) -> tuple[Wide, Wide]:
    t = a.packed()
    u = np.empty_like(t)
    if not (np.isfinite(t).all() and _core.wide_schur(t, u) and np.isfinite(t).all()):
        raise FloatingPointError("the wide Schur form was not found")
    return Wide.unpacked(t), Wide.unpacked(u)


def _triangular_solve(discrete: bool, s: Wide, t: Wide, c: Wide) -> Wide:
    x = c.packed()
    _core.wide_solve(discrete, s.packed(), t.packed(), x)
    return Wide.unpacked(x)


def _triangular_factor(discrete: bool, s: Wide, b: Wide) -> Wide:
    u = np.empty_like(form := s.packed())
    _core.wide_factor(discrete, form, b.packed(), u)
    return Wide.unpacked(u)


def _times(number: float, matrix: Wide) -> Wide:
    return matrix @ Wide.of(number * np.eye(matrix.high.shape[1]))


def _balanced(a: Wide, discrete: bool) -> tuple[Wide, Array]:
    """D⁻¹ A D, and the powers of two in D as a column."""
    rows, columns = forms.balancing_powers(a.high, None, discrete)
    return a.shifted(np.add.outer(rows, columns)), columns[:, None]


class WideForm:
    """E⁻¹ A = U T U⁻¹, where the dual basis is U⁻ᴴ. At this precision E can be divided out.

    A discrete equation keeps its solutions, up to a factor, if A − s E and E − s A take the place
    of A and E. Such a `shift` s makes a singular E invertible.
    """

    def __init__(
        self, a: Wide, e: Wide | None, discrete: bool, shift: float, perturb: Callable[[Wide], Wide]
    ) -> None:
        """`perturb` is applied wherever the computation makes errors relative to a norm."""
        self._discrete, self._shift = discrete, shift
        if e is None:
            self._t, u = _schur(perturb(a))
            self._u, self._dual = perturb(u), perturb(u)
            self._into = self._dual.adjoint()
            return
        if shift:
            a, e = a + _times(-shift, e), e + _times(-shift, a)
        s, v = _schur(perturb(e))
        inverse = v @ _triangular_solve(False, s, Wide.of(0 * s.high), -v.adjoint())
        quotients = inverse @ a, a @ inverse
        if not all(np.isfinite(each.high).all() for each in (inverse, *quotients)):
            raise FloatingPointError("E has no inverse")
        # No scaling of the pencil finds units that E has mixed, but one quotient shows them.
        left, right = (_balanced(each, discrete) for each in quotients)
        is_left = frobenius_norm(left[0].high) <= frobenius_norm(right[0].high)
        quotient, powers = left if is_left else right
        self._t, u = _schur(perturb(quotient))
        self._u, self._dual = perturb(u).shifted(powers), perturb(u).shifted(-powers)
        self._into = _times(np.sqrt(1 - shift**2), self._dual.adjoint())
        if is_left:
            self._into = self._into @ inverse
        else:
            self._u, self._dual = inverse @ self._u, e.adjoint() @ self._dual

    def norm(self) -> float:
        return frobenius_norm(self._t.high)

    def eigenvalues(self, unit: float) -> tuple[Array, Array]:
        """Each is unit α / β, and has |α|² + |β|² = 1."""
        diagonal = self._t.high.diagonal() / unit
        alpha, beta = diagonal + self._shift, 1 + self._shift * diagonal
        length = np.hypot(abs(alpha), abs(beta))
        return alpha / length, beta / length

    def quotients(self) -> Array:
        diagonal = self._t.high.diagonal()
        if not self._shift:
            return diagonal
        return np.asarray((diagonal + self._shift) / (1 + self._shift * diagonal))

    def solve(self, right: "WideForm", q: Array) -> Wide:
        """The X of A X + X Bᴴ + Q = 0 or its discrete form, where `right` is the form of B."""
        c = self._into @ Wide.of(q) @ right._into.adjoint()
        return (
            self._u @ _triangular_solve(self._discrete, self._t, right._t, c) @ right._u.adjoint()
        )

    def controllability(self, b: Array) -> Wide:
        """F with F Fᴴ = P."""
        return self._u @ _triangular_factor(self._discrete, self._t, self._into @ Wide.of(b))

    def observability(self, c: Array) -> Wide:
        """G with G Gᴴ = Eᴴ Q E. In reverse order, Tᴴ is upper triangular again."""
        t, outputs = self._t.adjoint()[::-1, ::-1], (Wide.of(c) @ self._u).adjoint()[::-1]
        return self._dual[:, ::-1] @ _triangular_factor(self._discrete, t, outputs)

    def triangular_system(self, b: Array, c: Array) -> tuple[Wide, Wide, Wide]:
        """A, B and C in this basis, where E is the identity."""
        return self._t, self._into @ Wide.of(b), Wide.of(c) @ self._u

    def projected_system(
        self, left: Wide, right: Wide, b: Array, c: Array
    ) -> tuple[Wide, Wide, Wide]:
        """leftᴴ E⁻¹ A right, leftᴴ E⁻¹ B and C right."""
        rows = left.adjoint() @ self._u
        a = rows @ self._t @ (self._dual.adjoint() @ right)
        return a, rows @ (self._into @ Wide.of(b)), Wide.of(c) @ right
