"""Brings a system into Schur form, in double precision or in twice that."""

import numpy as np

from lyapkit._accuracy.last_resort import WideOperator, near_one
from lyapkit._accuracy.wide import Wide
from lyapkit._common import forms
from lyapkit._common.errors import singular_e
from lyapkit._common.magnitudes import EPS, Array, shifted
from lyapkit._common.progress import Report
from lyapkit._core import SchurSystem
from lyapkit._equations.cholesky import FactorEquation
from lyapkit._systems.reading import Model


def in_schur_form(
    model: Model, balance: bool = True, report: Report = None, is_bordered: bool = False
) -> SchurSystem:
    """A singular E raises before the QZ iteration, or in a small model is left in the status.

    The status may also stand for an E that only the Schur form has lost, which Gramians can mend.
    If it `is_bordered`, B and C join the balancing, which a chain of integrators needs.
    """
    system = SchurSystem(model, balance, report, None, is_bordered)
    if system.status == forms.NOT_FINITE:
        model.require_finite()
    forms.require_reduced(system.status)
    return system


def require_regular_e(system: SchurSystem) -> SchurSystem:
    if system.status:
        raise singular_e()
    return system


def is_clear_of_boundary(system: SchurSystem) -> bool:
    """Whether the Schur form shows for certain on which side of the boundary each pole is."""
    return not system.status and system.bound < forms.NEAR_SINGULAR_BOUND


def margins(poles: Array, discrete: bool) -> Array:
    """How far each pole is on the stable side."""
    return np.asarray(1 - abs(poles) if discrete else -poles.real)


def schur_model(system: SchurSystem) -> Model:
    """The model in the Schur basis, where A is quasi-triangular and there is no E."""
    return Model(*system.matrices(), system.model.d, None, system.model.dt)


def form_of(system: SchurSystem) -> forms.Form:
    model = system.model
    return forms.Form(system.packed, len(model.a), model.e is not None, system.is_complex)


def wide_inputs(model: Model, operator: WideOperator) -> tuple[Array, Array, int]:
    """B and C in the units of the operator, and the power of two that those take out of ‖G‖₂."""
    side = operator.sides[0]
    (b, b_power), (c, c_power) = near_one(model.b, side.into[:, None]), near_one(model.c, side.back)
    return b, c, b_power + c_power - operator.power // 2


class _WideSystem:
    """A system of small order on its Schur form in about 104 bits. It may raise FloatingPointError.

    The given A is 2**-rate times that of the form, and the given C B is 2**power times c b.
    """

    def __init__(self, model: Model) -> None:
        equation = FactorEquation(a=model.a, e=model.e, b=model.b, discrete=model.discrete)
        operator = equation.wide_operator()
        self.form, self.rate = operator.form(), operator.sides[0].rate
        self.b, self.c, power = wide_inputs(model, operator)
        self.power = power - self.rate // 2


def in_wide_schur_form(model: Model) -> SchurSystem:
    """The system as given by its wide Schur form. Its own Schur form is that one, rounded."""
    wide = _WideSystem(model)
    a, b, c = wide.form.triangular_system(wide.b, wide.c)
    half = wide.power // 2
    a, b, c = a.shifted(-wide.rate), b.shifted(half), c.shifted(wide.power - half)
    rounded = model._replace(a=a.high, b=b.high, c=c.high, e=None)
    return SchurSystem(rounded, False, None, [a.low, b.low, c.low])


def balanced_in_wide_precision(model: Model) -> Model:
    """The balanced form of a stable system, less the states at the level of rounding."""
    wide = _WideSystem(model)
    left, right = wide.form.observability(wide.c), wide.form.controllability(wide.b)
    if not model.is_complex:
        left, right = (
            Wide(*(np.hstack([x.real, x.imag]) for x in (each.high, each.low)))
            for each in (left, right)
        )
    u, values, vh = np.linalg.svd((left.adjoint() @ right).high)
    r = int(np.count_nonzero(values > len(model.a) * EPS * values[0]))
    weights = values[:r] ** -0.5
    left, right = left @ Wide.of(u[:, :r] * weights), right @ Wide.of(vh[:r].conj().T * weights)
    # The singular vectors are rounded, so a step of Newton's method makes leftᴴ right the identity.
    left = left @ (Wide.of(2 * np.eye(r)) + -(right.adjoint() @ left))
    matrices = wide.form.projected_system(left, right, wide.b, wide.c)
    a, b, c = (x.high if model.is_complex else x.high.real for x in matrices)
    half, is_odd = divmod(wide.power, 2)
    b, c = (shifted(x * 2 ** (is_odd / 2), half) for x in (b, c))
    return model._replace(a=shifted(a, -wide.rate), b=b, c=c, e=None)
