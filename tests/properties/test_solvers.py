"""The plain solvers, on any input: a small residual, or a signal that has a cause."""

import numpy as np
import pytest

import lyapkit
from properties import contract, matrices
from properties.matrices import flag, magnified, rarely
from properties.runs import for_examples, observe
from properties.storage import arguments, values
from properties.wide import HUGE, Lyapunov, Sylvester, adjoint, gram, norm, wide


def lyapunov_arguments(random, discrete, *, is_factor=False, trans=False, has_e=None):
    n, is_complex = matrices.order(random), rarely(random, 3)
    *leading, of_right = matrices.leading_shapes(random, 3)
    has_e = flag(random) if has_e is None else has_e
    a, e = matrices.pencil(random, [(*x, n, n) for x in leading], is_complex, discrete, has_e)
    m = random.choice([1, 2, n, n + 2, 0]) if is_factor else n
    shape = (*of_right, m, n) if trans else (*of_right, n, m)
    right = magnified(random, matrices.right_side(random, shape, is_complex and flag(random)))
    if not is_factor and flag(random):
        right = matrices.hermitian(right)
    return arguments(random, a=a, right=right, e=e).values()


def sylvester_arguments(random, discrete):
    n, m = matrices.order(random), matrices.order(random)
    is_complex = rarely(random, 3)
    of_a, of_b, of_c = matrices.leading_shapes(random, 3)
    a, b = (
        magnified(random, matrices.coefficient(random, shape, is_complex and flag(random), centre))
        for shape, centre in [((*of_a, n, n), 0 if discrete else -1), ((*of_b, m, m), -1)]
    )
    c = matrices.right_side(random, (*of_c, n, m), is_complex and flag(random))
    return arguments(random, a=a, b=b, c=magnified(random, c)).values()


def made_finite(matrix):
    return None if matrix is None else np.nan_to_num(matrix, posinf=0, neginf=0)


def check_stack(outcome, stacks, fits, shape, equation_of, *, is_factor=False):
    found = contract.members(*stacks) if fits else None
    if found is None:
        return contract.check_refusal(outcome)
    leading, members = found
    finite = {i: each for i, each in members.items() if contract.all_finite(*each)}
    if type(outcome.error) is ValueError:
        assert not contract.all_finite(*stacks), outcome
        return contract.check_refusal(outcome)
    equations = {i: equation_of(*each) for i, each in finite.items()}
    if outcome.error and "Schur form" in str(outcome.error):  # found before the right side is read
        equations = {i: equation_of(*map(made_finite, each)) for i, each in members.items()}
    contract.check_signals(outcome, equations, is_factor=is_factor, limit=HUGE ** (1 + is_factor))
    if outcome.error:
        return None
    result = outcome.result
    assert type(result) is np.ndarray
    assert result.shape == leading + shape
    assert result.dtype == np.result_type(*(x for x in stacks if x is not None))
    assert len(finite) == len(members) or result.size == 0
    for i, (operator, q) in equations.items():
        if is_factor:
            contract.check_triangular(result[i])
            operator.check_factor(result[i], q, outcome.warnings)
        else:
            operator.check_solution(result[i], q, outcome.warnings)
    return None


def check_lyapunov(outcome, A, right, E, discrete, trans, *, is_factor=False, sign=1):
    a, e = contract.as_stack(A), None if E is None else contract.as_stack(E)
    n = contract.order_of(a)
    right = contract.as_stack(right, (0 if trans else 1) if is_factor else None)
    lengths = ((None, n) if trans else (n, None)) if is_factor else (n, n)
    fits = contract.has_shape(a, n, n) and contract.has_shape(right, *lengths)
    fits &= E is None or contract.has_shape(e, n, n)

    def equation_of(a, right, e):
        q = gram(right if trans else adjoint(right)) if is_factor else sign * wide(right)
        return Lyapunov(a, e, discrete, trans), q

    check_stack(outcome, [a, right, e], fits, (n, n), equation_of, is_factor=is_factor)


def check_sylvester(outcome, A, B, C, discrete, sign=1):
    a, b = contract.as_stack(A), contract.as_stack(B)
    n, m = contract.order_of(a), contract.order_of(b)
    c = contract.as_stack(C, 1 if m == 1 else 0)
    fits = (
        contract.has_shape(a, n, n) and contract.has_shape(b, m, m) and contract.has_shape(c, n, m)
    )
    check_stack(
        outcome,
        [a, b, c],
        fits,
        (n, m),
        lambda a, b, c: (Sylvester(a, b, discrete), sign * wide(c)),
    )


@pytest.mark.parametrize("solve", [lyapkit.lyap, lyapkit.dlyap])
@for_examples(300)
def test_lyapunov(solve, random):
    discrete, trans = solve is lyapkit.dlyap, flag(random)
    a, q, e = lyapunov_arguments(random, discrete)
    options = {"balance": not rarely(random, 3), "refine": rarely(random, 3)}
    check_lyapunov(observe(solve, a, q, E=e, trans=trans, **options), a, q, e, discrete, trans)


@pytest.mark.parametrize("solve", [lyapkit.lyapchol, lyapkit.dlyapchol])
@for_examples(250)
def test_factor(solve, random):
    discrete, trans = solve is lyapkit.dlyapchol, flag(random)
    a, b, e = lyapunov_arguments(random, discrete, is_factor=True, trans=trans)
    outcome = observe(solve, a, b, E=e, trans=trans, balance=not rarely(random, 3))
    check_lyapunov(outcome, a, b, e, discrete, trans, is_factor=True)


@pytest.mark.parametrize("solve", [lyapkit.sylvester, lyapkit.dsylvester])
@for_examples(200)
def test_sylvester(solve, random):
    discrete = solve is lyapkit.dsylvester
    a, b, c = sylvester_arguments(random, discrete)
    check_sylvester(observe(solve, a, b, c, balance=not rarely(random, 3)), a, b, c, discrete)


def check_failed_reduction(outcome, operator):
    assert "Schur form" in str(outcome.error), outcome
    contract.check_signals(outcome, {(): (operator, None)})


def factorized(random, A, E, discrete):
    """The factorization and its operator, or None if it was refused with cause."""
    outcome = observe(lyapkit.factorize, A, E=E, discrete=discrete, balance=not rarely(random, 3))
    given = [contract.as_stack(x) for x in (A, E) if x is not None]
    n = contract.order_of(given[0])
    if not all(x is not None and x.shape == (n, n) and contract.all_finite(x) for x in given):
        return contract.check_refusal(outcome)
    operator = Lyapunov(given[0], None if E is None else given[1], discrete)
    assert not outcome.warnings
    if outcome.error:
        return check_failed_reduction(outcome, operator)
    return outcome.result, operator


@pytest.mark.parametrize("method", [lyapkit.Factorization.solve, lyapkit.Factorization.cholesky])
@for_examples(150)
def test_factorization_solves(method, random):
    discrete, trans = flag(random), flag(random)
    is_factor = method is lyapkit.Factorization.cholesky
    a, right, e = lyapunov_arguments(random, discrete, is_factor=is_factor, trans=trans)
    if found := factorized(random, a, e, discrete):
        options = {} if is_factor else {"refine": rarely(random, 3)}
        outcome = observe(method, found[0], right, trans, **options)
        check_lyapunov(outcome, a, right, e, discrete, trans, is_factor=is_factor)


@for_examples(150)
def test_factorization_describes(random):
    discrete = flag(random)
    a, _, e = lyapunov_arguments(random, discrete)
    if found := factorized(random, a, e, discrete):
        factorization, operator = found
        outcome = observe(lambda: (factorization.eigenvalues, factorization.separation()))
        assert not outcome.warnings
        if outcome.error:
            check_failed_reduction(outcome, operator)
        else:
            # A discrete A can be subnormal beside an E that leaves no room to lift the two.
            form_error = np.finfo(float).tiny if discrete else 0
            operator.check_eigenvalues(outcome.result[0], form_error)
            operator.check_separation(outcome.result[1])


def check_single_precision(outcome, in_double):
    """SciPy's dtypes: a result in single precision is the rounded double one, if that fits."""
    if outcome.error:
        assert type(outcome.error) is OverflowError
        assert norm(in_double.result) > np.finfo(np.float32).max
    else:
        assert outcome.result.dtype in (np.float32, np.complex64)
        assert np.isfinite(outcome.result).all()
        assert np.array_equal(outcome.result, in_double.result.astype(outcome.result.dtype))


def observe_in_double(solve, *given):
    outcome = observe(solve, *given)
    is_single = outcome.result is not None and outcome.result.dtype.char in "fF"
    if not (is_single or "double-precision input" in str(outcome.error)):
        return outcome
    in_double = observe(solve, *map(values, given))
    check_single_precision(outcome, in_double)
    return in_double


@pytest.mark.parametrize(
    "solve", [lyapkit.scipy.solve_continuous_lyapunov, lyapkit.scipy.solve_discrete_lyapunov]
)
@for_examples(80)
def test_scipy_lyapunov(solve, random):
    discrete = solve is lyapkit.scipy.solve_discrete_lyapunov
    a, q, _ = lyapunov_arguments(random, discrete, has_e=False)
    outcome = observe_in_double(solve, a, q)
    check_lyapunov(outcome, a, q, None, discrete, False, sign=1 if discrete else -1)


@for_examples(80)
def test_scipy_sylvester(random):
    a, b, c = sylvester_arguments(random, False)
    outcome = observe_in_double(lyapkit.scipy.solve_sylvester, a, b, c)
    check_sylvester(outcome, a, b, c, False, sign=-1)
