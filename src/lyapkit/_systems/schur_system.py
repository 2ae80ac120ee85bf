"""A system in the basis of its Schur form, in double precision or in twice that."""

from typing import NamedTuple

import numpy as np

from lyapkit._accuracy.last_resort import near_one
from lyapkit._accuracy.wide import Wide
from lyapkit._common import forms
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS, Array, frobenius_norm, shifted
from lyapkit._common.products import matmul
from lyapkit._common.progress import Report
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.reading import Model


class SchurSystem(NamedTuple):
    """`model` has a quasi-triangular A and no E. Its rounding errors are `distortion` times those
    of an orthogonal change of basis. `form` is None if they are only the rounding of its entries.
    """

    model: Model
    poles: Array
    distortion: float
    form: forms.Form | None


def in_schur_form(model: Model, balance: bool = True, report: Report = None) -> SchurSystem:
    if not len(model.a):
        return SchurSystem(model._replace(e=None), np.zeros(0, complex), 1, None)
    form = forms.reduce(
        model.a, model.e, discrete=model.discrete, balance=balance, may_divide=True, report=report
    )
    s, q, *pencil = form.matrices()
    b, c, distortion = model.b, model.c, 1.0
    if (powers := form.powers()).any():
        left, right = powers.astype(np.intc).reshape(2, -1)
        b, c = shifted(b, left[:, None]), shifted(c, right)
    b, c = q.conj().T @ b, c @ (pencil[1] if pencil else q)
    if form.is_divided():
        distortion = form.distortion()
    elif pencil:
        pivots = abs(pencil[0].diagonal())
        if not pivots.min() > EPS * frobenius_norm(pencil[0]):
            raise UnstableError(
                "the pencil (A, E) is not stable: E is singular", (complex(np.inf),)
            )
        inverse = np.triu(np.linalg.inv(pencil[0]))
        distortion = float(np.linalg.norm(inverse, 1) * np.linalg.norm(pencil[0], 1))
        s, b = matmul(inverse, s), inverse @ b
    of_a, of_e = map(int, form.upscaling())
    if of_a or of_e:
        s, b = shifted(s, of_e - of_a), shifted(b, of_e)
    return SchurSystem(model._replace(a=s, b=b, c=c, e=None), form.eigenvalues(), distortion, form)


class WideSystem:
    """A system of small order in the basis of its Schur form in about 104 bits.

    It may raise FloatingPointError.
    """

    def __init__(self, model: Model) -> None:
        equation = FactorEquation(a=model.a, e=model.e, b=model.b, discrete=model.discrete)
        operator = equation.wide_operator()
        side = operator.sides[0]
        self.model, self.form = model, operator.form()
        (self.b, of_b), (self.c, of_c) = (
            near_one(model.b, side.into[:, None]),
            near_one(model.c, side.back),
        )
        self._rate, self._power = side.rate, of_b + of_c - (operator.power + side.rate) // 2

    def restored(self, a: Array, b: Array, c: Array) -> Model:
        """The model with these matrices, which are in the units of `form`, `b` and `c`."""
        half, is_odd = divmod(self._power, 2)
        b, c = (shifted(x * 2 ** (is_odd / 2), half) for x in (b, c))
        return self.model._replace(a=shifted(a, -self._rate), b=b, c=c, e=None)

    def in_schur_form(self) -> SchurSystem:
        model = self.restored(*(x.high for x in self.form.triangular_system(self.b, self.c)))
        return SchurSystem(model, model.a.diagonal(), 1, None)

    def balanced(self) -> Model:
        """The balanced form of a stable system, less the states at the level of rounding."""
        form = self.form
        is_real = not any(map(np.iscomplexobj, self.model.matrices().values()))
        left, right = form.observability(self.c), form.controllability(self.b)
        if is_real:
            left, right = (
                Wide(*(np.hstack([x.real, x.imag]) for x in (each.high, each.low)))
                for each in (left, right)
            )
        u, values, vh = np.linalg.svd((left.adjoint() @ right).high)
        r = np.count_nonzero(values > len(self.b) * EPS * values[0])
        weights = values[:r] ** -0.5
        left, right = left @ Wide.of(u[:, :r] * weights), right @ Wide.of(vh[:r].conj().T * weights)
        parts = (x.high for x in form.projected_system(left, right, self.b, self.c))
        return self.restored(*(x.real if is_real else x for x in parts))


def margins(poles: Array, discrete: bool) -> Array:
    """How far each is on the stable side."""
    return np.asarray(1 - abs(poles) if discrete else -poles.real)
