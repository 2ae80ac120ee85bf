"""Gramians, Hankel singular values and norms, on any input and in any units."""

import numpy as np
import pytest

import lyapkit
from properties import contract, matrices
from properties.matrices import flag, magnified, rarely
from properties.runs import for_examples, observe
from properties.storage import arguments
from properties.wide import HUGE, TINY, Lyapunov, adjoint, gram, narrow, norm, power_of_two, wide


def system_arguments(random, discrete, has_d):
    n, is_complex = matrices.order(random), rarely(random, 3)
    m, p = (random.choice([1, 2, n + 1, 1, 2, 0]) for _ in range(2))
    a, e = matrices.pencil(random, [(n, n)] * 2, is_complex, discrete, flag(random))
    b, c, d = (
        magnified(random, matrices.right_side(random, shape, is_complex and flag(random)))
        for shape in [(n, m), (p, n), (p, m)]
    )
    return arguments(random, A=a, B=b, C=c, E=e, **({"D": d} if has_d else {}))


def read_system(A, B, C, E, D=None):
    """The matrices, or None if they are to be refused."""
    a, b, c = contract.as_stack(A), contract.as_stack(B, 1), contract.as_stack(C, 0)
    n, m = contract.order_of(a), b.shape[-1]
    e = None if E is None else contract.as_stack(E)
    d = np.zeros((1, 1)) if D is None else contract.as_stack(D, 1 if m == 1 else 0)
    fits = contract.has_shape(a, n, n) and (E is None or contract.has_shape(e, n, n))
    fits &= b.shape == (n, m) and c.shape[1:] == (n,)
    fits &= d.shape == (len(c), m) or (d.shape == (1, 1) and not d.any())
    if fits and contract.all_finite(a, b, c, d, e):
        return [x if x is None else wide(x) for x in (a, b, c, d, e)]
    return None


def call(function, random):
    """The outcome, the system, and the equations of its Gramians; or None after a refusal."""
    discrete = flag(random)
    given = system_arguments(random, discrete, function is lyapkit.h2norm and rarely(random, 3))
    if any(x is not None and contract.as_stack(x, 0).ndim > 2 for x in given.values()):
        return None  # tests/systems has the stacks
    outcome = observe(function, **given, discrete=discrete, balance=not rarely(random, 3))
    if (system := read_system(**given)) is None:
        return contract.check_refusal(outcome)
    a, b, c, _, e = system
    sides = [
        (Lyapunov(a, e, discrete), gram(adjoint(b))),
        (Lyapunov(a, e, discrete, True), gram(c)),
    ]
    return outcome, system, sides


def check_signals(outcome, sides, may_overflow):
    operator, q = sides[0]
    assert len(outcome.warnings) <= len(sides), outcome
    for signal in filter(None, [outcome.error, *outcome.warnings]):
        if type(signal) is OverflowError and "Schur form" not in str(signal):
            assert not operator.is_well_conditioned or may_overflow(), f"no cause for {signal!r}"
        else:
            assert contract.is_plausible(signal, operator, q, is_factor=True), (
                f"no cause for {signal!r}"
            )


def bound(operator, q):
    return norm(q) / operator.separation


@for_examples(200)
def test_gramians(random):
    if found := call(lyapkit.gramians, random):
        outcome, _, sides = found
        check_signals(outcome, sides, lambda: any(op.may_exceed(q, HUGE) for op, q in sides))
        for gramian, (operator, q) in zip(outcome.result or (), sides, strict=False):
            operator.check_solution(gramian, q, outcome.warnings)
            assert np.array_equal(gramian, adjoint(gramian))


def check_squares(found, expected, error):
    """Compare values with their expected squares, allowing for their own underflow."""
    found = wide(found)
    assert np.all(abs(found**2 - expected) <= error + 2 * TINY * (2 * found + TINY)), "wrong value"


@for_examples(200)
def test_hankel_singular_values(random):
    if not (found := call(lyapkit.hankel_singular_values, random)):
        return
    outcome, (a, *_, e), sides = found
    e = wide(np.eye(len(a))) if e is None else e

    def size():
        return bound(*sides[0]) * bound(*sides[1]) * norm(e) ** 2

    check_signals(outcome, sides, lambda: 4 * size() > HUGE**2)
    if outcome.error:
        return
    values, operator = outcome.result, sides[0][0]
    assert values.shape == (len(a),)
    assert np.isfinite(values).all()
    assert np.all(values >= np.append(values[1:], 0))
    if operator.is_small and operator.is_well_conditioned:
        p, q = (op.solve(right) for op, right in sides)
        q = adjoint(e) @ q @ e
        weights, vectors = np.linalg.eigh(narrow(p / (norm(p) or 1)))
        root = vectors * np.sqrt(abs(weights))
        squares = np.linalg.eigvalsh(adjoint(root) @ narrow(q / (norm(q) or 1)) @ root)[::-1]
        error = operator.tolerance * operator.norm / operator.separation * size()
        check_squares(values, squares * norm(p) * norm(q), error)


@for_examples(200)
def test_h2norm(random):
    if not (found := call(lyapkit.h2norm, random)):
        return
    outcome, (_, _, c, d, _), sides = found
    operator, q = sides[0]
    is_infinite = d.any() and not operator.discrete

    def size():
        return bound(operator, q) * norm(c) ** 2 + norm(d) ** 2

    check_signals(outcome, sides, lambda: not is_infinite and 4 * size() > HUGE**2)
    if outcome.error:
        return
    assert type(outcome.result) is float
    assert outcome.result == np.inf if is_infinite else 0 <= outcome.result < np.inf
    if operator.is_small and operator.is_well_conditioned and not is_infinite:
        square = np.trace(c @ operator.solve(q) @ adjoint(c)).real + norm(d) ** 2
        error = operator.tolerance * operator.norm / operator.separation * size()
        check_squares(outcome.result, square, error)


@pytest.mark.parametrize("function", [lyapkit.hankel_singular_values, lyapkit.h2norm])
@for_examples(100)
def test_units_do_not_matter(function, random):
    """A residual relative to the norms says little about a graded system. This says more."""
    rng, n = matrices.generator(random), random.choice([2, 1, 3, 6])
    discrete, has_e, is_complex = flag(random), flag(random), flag(random)
    a, e = (matrices.benign(rng, (n, n), is_complex, centre) for centre in (discrete - 1, 1))
    b, c = (matrices.gaussian(rng, shape, is_complex) for shape in [(n, 2), (2, n)])
    expected = wide(function(a, b, c, E=e if has_e else None, discrete=discrete))

    spread = random.choice([0, 20, 100])
    rows, columns = rng.integers(-spread, spread + 1, (2, n, 1))
    columns = columns.T if has_e else -rows.T
    reach = 1012 - 2 * spread
    of_a, of_b, of_c, of_e = (random.choice(range(-reach, reach, 2)) for _ in range(4))
    of_e *= has_e
    of_a = of_e if discrete else of_a
    powers = rows + columns + of_a, rows + of_b, columns + of_c, rows + columns + of_e
    a, b, c, e = (narrow(x * power_of_two(k)) for x, k in zip((a, b, c, e), powers, strict=True))
    expected *= power_of_two(of_b + of_c - (of_a + of_e) // 2)
    if function is lyapkit.hankel_singular_values:
        expected *= power_of_two((of_e - of_a) // 2)

    outcome = observe(function, a, b, c, E=e if has_e else None, discrete=discrete)
    assert not outcome.warnings
    if expected.max() > HUGE:
        assert type(outcome.error) is OverflowError
    else:
        assert outcome.error is None
        assert norm(outcome.result - expected) <= 1e-11 * norm(expected) + n * TINY, "wrong value"
