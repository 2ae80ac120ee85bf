"""Iterative refinement of Lyapunov equations, with residuals in extended precision."""

import math
from functools import partial

import numpy as np

from lyapkit._magnitudes import Array, largest_part, shifted, top_power
from lyapkit._plain import forms, outcomes, stacks
from lyapkit._plain.arrays import COMPLEX, require_finite
from lyapkit._plain.operators import normalized
from lyapkit._plain.problem import Problem, member
from lyapkit._plain.progress import Report, part
from lyapkit._plain.residuals import is_hermitian, precise_residual
from lyapkit._plain.solving import mend, solve

_MOST_STEPS = 40
# X has converged if a correction is small, and the next would be at the level of rounding. Up to a
# condition number of 1e12 a step gains three digits.
_SMALL, _CONVERGED, _USUAL_RATE = 5e-13, 5e-16, 1e-3
# The exponents between which a correction and its right side are kept.
_LOWEST, _HIGHEST = -1055, 1010


def _refine(
    reduced: Problem, a: Array, e: Array | None, q: Array, x: Array, report: Report
) -> bool:
    """Improve x in place for as long as the corrections shrink, and tell whether they vanished."""
    previous = np.inf
    with np.errstate(all="ignore"):
        # With A, E and Q near 1, the low parts of the residual's terms do not underflow.
        a, e, of_operator = normalized(a, e, 0, reduced.discrete)
        of_q = top_power((q, 0))
        power = of_q - of_operator
        q, current = shifted(q, -of_q), shifted(x, -power)

        def correct(residual: Array) -> Array:
            """The form is that of A and E as given, so it needs a right side to match."""
            level = max(_LOWEST, min(of_operator // 2, _HIGHEST, _HIGHEST + of_operator))
            lift = level - top_power((residual, 0))
            solution = solve(reduced._replace(rhs=shifted(residual, lift)))
            return shifted(solution, of_operator - lift)

        if largest_part(x) < np.finfo(float).tiny:  # underflow has left too little to start from
            current = correct(q)
        for step in range(_MOST_STEPS):
            residual = precise_residual(a, e, q, current, reduced.discrete)
            if is_hermitian(current):
                residual = (residual + residual.conj().T) / 2
            if not np.isfinite(residual).all():
                break
            if report is not None:
                report(1 - 0.4 ** (step + 1))
            try:
                correction = correct(residual)
            except OverflowError:
                break
            size, whole = largest_part(correction), largest_part(current)
            improved = shifted(current + correction, power)
            if size > min(previous, whole) / 2:
                break
            if not np.isfinite(improved).all():
                break
            x[...] = improved
            rate = size / previous if step else _USUAL_RATE
            if size <= _SMALL * whole and size * rate <= _CONVERGED * whole:
                return True
            current, previous = current + correction, size
    return False


def solve_refined(problem: Problem, a: Array, e: Array | None, report: Report) -> Array:
    """Solve and refine each Lyapunov equation of the matrices a and e, or of stacks of them."""
    problem = problem._replace(warns=False)
    form, unconverged = problem.form, []
    reduce = partial(forms.reduce, discrete=problem.discrete, balance=problem.balance)
    if form is None and a.ndim == 2 and (e is None or e.ndim == 2):
        require_finite("A", a)
        if e is not None:
            require_finite("E", e)
        is_complex = problem.rhs.dtype.kind == "c"
        form = reduce(a, e, as_complex=is_complex, report=part(report, 0, 0.4))
        report = part(report, 0.4, 1)
        problem = problem._replace(a=None, e=None, form=form, given=(a, e))
    result, statuses = stacks.run(problem, part(report, 0, 0.2))
    if statuses is not None:
        mend(problem, statuses, result, part(report, 0, 0.2))
    leading = result.shape[:-2]
    share = 0.8 / max(1, math.prod(leading))
    for done, index in enumerate(np.ndindex(leading if result.size else 0)):
        own_a, q = (member(x, leading, index) for x in (a, problem.rhs))
        own_e = None if e is None else member(e, leading, index)
        own_form = form or reduce(own_a, own_e, as_complex=result.dtype == COMPLEX)
        # A correction looks uneven by chance, so it seeks other units only if the solution did.
        is_uneven = statuses is not None and bool(statuses[index] >= forms.UNEVEN)
        reduced = problem._replace(
            a=None, e=None, form=own_form, balance=is_uneven, given=(own_a, own_e)
        )
        if problem.adjoint:
            own_a, own_e = own_a.conj().T, None if own_e is None else own_e.conj().T
        own_report = part(report, 0.2 + share * done, 0.2 + share * (done + 1))
        if not _refine(reduced, own_a, own_e, q, result[index], own_report):
            unconverged.append(index)
    if unconverged:
        where = outcomes.place(unconverged[0]) + outcomes.and_others(len(unconverged))
        outcomes.warn(f"the refinement did not converge{where}, so the result may be inaccurate")
    return result
