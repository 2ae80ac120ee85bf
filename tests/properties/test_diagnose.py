"""`diagnose` on any input: no NaN, and figures that an independent solution bears out."""

import numpy as np

import lyapkit
from properties import contract, matrices
from properties.matrices import flag, magnified, rarely
from properties.runs import for_examples, observe
from properties.storage import arguments
from properties.wide import HUGE, Lyapunov, narrow, norm, wide


def candidate(random, operator, q):
    """Mostly a solution with an error of some size, and otherwise anything."""
    noise = matrices.right_side(random, q.shape, np.iscomplexobj(q))
    if operator.is_small and operator.is_well_conditioned and not rarely(random, 4):
        x = operator.solve(q)
        if norm(x) < HUGE / 1000:
            return x + random.choice([0, 1e-12, 1e-6, 1e-2, 1]) * norm(x) * noise
    return magnified(random, noise)


def check_error_bound(bound, operator, q, x, is_balanced):
    exact = operator.solve(q)
    if not exact.any():
        return
    error = norm(x - exact) / norm(exact)
    doubt = operator.tolerance * operator.norm / operator.separation
    assert bound >= error * (1 - doubt) - doubt, "the bound is too low"
    if error < 0.1 and not is_balanced:
        assert bound <= 2 * error + doubt, "the bound is too high"


@for_examples(200)
def test_diagnose(random):
    n, is_complex = matrices.order(random), rarely(random, 3)
    options = {name: flag(random) for name in ("discrete", "trans", "balance")}
    modes = options["discrete"], options["trans"]
    a, e = matrices.pencil(random, [(n, n)] * 2, is_complex, modes[0], flag(random))
    q = magnified(random, matrices.right_side(random, (n, n), is_complex and flag(random)))
    x = candidate(random, Lyapunov(narrow(a), e if e is None else narrow(e), *modes), q)
    given = arguments(random, A=a, Q=q, X=x, E=e)
    outcome = observe(lyapkit.diagnose, **given, **options)

    read = [contract.as_stack(value) for value in given.values() if value is not None]
    n = contract.order_of(read[0])
    if not all(x is not None and x.shape == (n, n) and contract.all_finite(x) for x in read):
        return contract.check_refusal(outcome)
    a, q, x, *e = map(wide, read)
    operator = Lyapunov(a, e[0] if e else None, *modes)
    assert not outcome.warnings
    if outcome.error:
        assert "did not converge" in str(outcome.error), outcome
        return contract.check_signals(outcome, {(): (operator, q)})
    found = outcome.result
    assert all(figure >= 0 for figure in found), found
    assert found.condition >= 1
    if not options["balance"]:
        # Its norms of A and E are spectral ones, which are at most √n times smaller.
        residual = norm(operator(x) + q) / (operator.norm * norm(x) + norm(q) or 1)
        assert residual - 1e-17 <= 1.001 * found.residual <= 2 * n * (residual + 1e-17)
    if operator.is_well_conditioned:
        operator.check_separation(min(found.separation, HUGE))
        if operator.is_small:
            check_error_bound(found.error_bound, operator, q, x, options["balance"])
    return None
