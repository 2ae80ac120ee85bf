"""The low-rank solvers on any small stable pencil, against a solve of the Kronecker system."""

import numpy as np
import scipy.sparse

import lyapkit
from properties.runs import for_examples, observe


@for_examples(60)
def test_low_rank(random):
    n, m = random.randint(1, 8), random.randint(1, 4)
    discrete, trans, has_e = (random.choice([False, True]) for _ in range(3))
    rng = np.random.default_rng(random.randrange(1000))

    def matrix(rows, columns, density=1.0):
        real, imaginary = rng.standard_normal((2, rows, columns))
        entries = real + 1j * imaginary if random.randint(0, 3) == 3 else real
        return entries * (rng.random((rows, columns)) < density)

    a, b = matrix(n, n, random.choice([0.3, 1.0])), matrix(n, m) * 10.0 ** random.randint(-50, 50)
    values, margin = np.linalg.eigvals(a), random.choice([0.5, 2.0])
    if discrete:
        a = a / (abs(values).max() + margin)
    else:
        a = a - (values.real.max() + margin) * np.eye(n)
    e = np.eye(n)
    if has_e:
        e = np.linalg.qr(matrix(n, n))[0] * rng.uniform(1, 4, n) * 10.0 ** random.randint(-20, 20)
    a, q = e @ a, b @ b.conj().T
    if discrete:
        operator = np.kron(a, a.conj()) - np.kron(e, e.conj())
    else:
        operator = np.kron(a, e.conj()) + np.kron(e, a.conj())

    kind = random.choice([np.asarray, scipy.sparse.csc_matrix, scipy.sparse.csr_array])
    A, B, E = (kind(x.conj().T if trans else x) for x in (a, b, e))
    tolerance = 10.0 ** -random.randint(2, 9)
    solve = lyapkit.dlyap_lowrank if discrete else lyapkit.lyap_lowrank
    outcome = observe(solve, A, B, E=E if has_e else None, trans=trans, tolerance=tolerance)
    assert outcome.error is None
    assert not outcome.warnings
    z = outcome.result
    assert z.dtype == np.result_type(a, b)
    assert z.shape[1] <= len(z) == n
    error = (z @ z.conj().T).ravel() - np.linalg.solve(operator, -q.ravel())
    assert np.linalg.norm(operator @ error) <= tolerance * np.linalg.norm(q)
