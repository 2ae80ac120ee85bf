"""Transfer functions in exact rational arithmetic, and their norms in hundreds of bits."""

import math
from functools import cached_property
from types import SimpleNamespace

import numpy as np
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_mat, fmpq_poly

from everyday import references


def _fraction(x):
    return fmpq(*float(x).as_integer_ratio())


def _polynomial(coefficients):
    return fmpq_poly([_fraction(x) for x in coefficients[::-1]])


def _on_the_axis(polynomial, degree, discrete):
    """|p|² as a polynomial in ω², after z = (1 + s)/(1 − s) in discrete time."""
    if discrete:
        up, down = fmpq_poly([1, 1]), fmpq_poly([1, -1])
        terms = (x * up**k * down ** (degree - k) for k, x in enumerate(polynomial.coeffs()))
        polynomial = sum(terms, fmpq_poly([]))
    square = polynomial * polynomial(fmpq_poly([0, -1]))
    return fmpq_poly([x * (-1) ** k for k, x in enumerate(square.coeffs()[::2])])


def _positive_roots(polynomial):
    roots = polynomial.numer().complex_roots() if polynomial.degree() > 0 else []
    return [root.real for root, _ in roots if root.imag == 0 and root.real > 0]


class Rational:
    """A function of s or z, in lowest terms."""

    def __init__(self, top, bottom, discrete):
        common = top.gcd(bottom)
        common *= bottom.coeffs()[-1]
        self.top, self.bottom, self.discrete = top // common, bottom // common, discrete

    @classmethod
    def of_polynomials(cls, numerator, denominator, discrete):
        return cls(_polynomial(numerator), _polynomial(denominator), discrete)

    @classmethod
    def of(cls, system):
        """The stored data of a SISO system of python-control."""
        discrete = bool(system.dt)
        if hasattr(system, "den"):
            return cls.of_polynomials(system.num[0][0], system.den[0][0], discrete)
        a, b, c = (
            fmpq_mat(*x.shape, list(map(_fraction, x.flat))) for x in (system.A, system.B, system.C)
        )
        bottom = a.charpoly()
        top = (a - b * c).charpoly() + (_fraction(system.D.item()) - 1) * bottom
        return cls(top, bottom, discrete)

    def _with(self, other):
        if isinstance(other, Rational):
            return other.top, other.bottom
        return _polynomial([other]), _polynomial([1])

    def __add__(self, other):
        top, bottom = self._with(other)
        return Rational(self.top * bottom + top * self.bottom, self.bottom * bottom, self.discrete)

    def __mul__(self, other):
        top, bottom = self._with(other)
        return Rational(self.top * top, self.bottom * bottom, self.discrete)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other):
        return self * -1 + other

    def __rtruediv__(self, other):
        return Rational(self.bottom, self.top, self.discrete) * other

    def __truediv__(self, other):
        return self * (1 / other)

    def feedback(self, other=1):
        return self / (1 + self * other)

    def response(self, points):
        with ctx.workprec(references.BITS):
            top, bottom = acb_poly(self.top), acb_poly(self.bottom)
            return np.array([complex(top(acb(x)) / bottom(acb(x))) for x in points])

    @cached_property
    def peak(self):
        """The largest gain at a stationary point or an end."""
        n = self.bottom.degree()
        top, bottom = (_on_the_axis(x, n, self.discrete) for x in (self.top, self.bottom))
        with ctx.workprec(references.BITS):
            if bottom[0] == 0 or bottom[n] == 0 or _positive_roots(bottom):
                return math.inf
            points = _positive_roots(top.derivative() * bottom - top * bottom.derivative())
            inner = [(acb_poly(top)(x) / acb_poly(bottom)(x)).real for x in points]
            return math.sqrt(max(map(float, [top[0] / bottom[0], top[n] / bottom[n], *inner])))

    @cached_property
    def _gramian_results(self):
        n, rest = self.bottom.degree(), self.top % self.bottom
        if not n:
            return {"h2": 0.0, "hsv": np.zeros(0)}
        with ctx.workprec(references.BITS):
            a, b = np.eye(n, k=1).astype(object), np.eye(n)[:, -1:]
            a[-1] = [-arb(self.bottom[k]).mid() for k in range(n)]
            c = np.array([[arb(rest[k]).mid() for k in range(n)]], object)
        model = SimpleNamespace(a=a, b=b, c=c, e=None, q=b @ b.T, discrete=self.discrete)
        return references.solve(model)

    @cached_property
    def is_stable(self):
        with ctx.workprec(references.BITS):
            poles = [pole for pole, _ in self.bottom.numer().complex_roots()]
            is_inside = all(abs(x) < 1 if self.discrete else x.real < 0 for x in poles)
        return is_inside and self._gramian_results is not None

    @property
    def h2(self):
        direct = float(self.top[self.bottom.degree()])
        if not self.is_stable or (direct and not self.discrete):
            return math.inf
        return math.hypot(self._gramian_results["h2"], direct)

    @property
    def hankel_values(self):
        return self._gramian_results["hsv"] if self.is_stable else None
