"""Solutions that owe nothing to the solvers under test: Kronecker products and mpmath."""

import decimal
import itertools
from typing import NamedTuple

import mpmath
import numpy as np

from support.residuals import Scaled, lyapunov_terms, product

# Squaring a factor spends half of these digits, and an ill-conditioned equation some more.
_mp = mpmath.mp.clone()
_mp.dps = 90


def kronecker_matrix(a, *, dico, trans="N", e=None):
    """The matrix of the Lyapunov operator, acting on X stacked by columns."""
    terms = lyapunov_terms(a, np.eye(len(a), dtype=int) if e is None else e, dico, trans)
    return sum(sign * np.kron(right.T, left.conj().T) for sign, left, right in terms)


def kronecker_solution(a, c, *, dico, trans="N", e=None):
    matrix = kronecker_matrix(a, dico=dico, trans=trans, e=e)
    stacked = np.linalg.solve(matrix, c.ravel(order="F"))
    return stacked.reshape(c.shape, order="F")


def precise(matrix):
    """The same real numbers, as an array of mpmath's."""
    return np.frompyfunc(_mp.mpf, 1, 1)(matrix)


def rounded(matrix):
    """An mpmath matrix in doubles, as a `Scaled`, so that it may lie outside their range."""
    exponent = int(_mp.frexp(np.abs(matrix).max())[1])
    return Scaled((matrix * _mp.ldexp(1, -exponent)).astype(float), exponent)


def precise_solution(a, c, *, dico, trans="N"):
    """X in high precision, by substitution over the diagonal blocks of a real A.

    A dense A is one block and costs n⁶, so keep it tiny. Zeros in A cost nothing.
    """
    if trans != "N":
        return precise_solution(a.T[::-1, ::-1], c[::-1, ::-1], dico=dico)[::-1, ::-1]
    n = len(a)
    cuts = [k for k in range(n + 1) if not a[k:, :k].any()]
    blocks = [range(*ends) for ends in itertools.pairwise(cuts)]
    columns = [[(k, _mp.mpf(a[k, j])) for k in np.flatnonzero(a[:, j])] for j in range(n)]
    a, c = precise(a), precise(c)
    x, xa = np.full((2, n, n), _mp.zero)

    def times_column(vector, j):
        return _mp.fdot((vector[k], entry) for k, entry in columns[j])

    def refresh_xa(cells):
        for i, j in cells:
            xa[i, j] = times_column(x[i], j)

    def coefficient(i, j, k, m):
        if dico == "C":
            return (a[k, i] if j == m else 0) + (a[m, j] if i == k else 0)
        return a[k, i] * a[m, j] - ((i, j) == (k, m))

    for last, right in enumerate(blocks):
        for left in blocks[: last + 1]:
            # The unknown block is still zero, so the operator gives just the known terms.
            cells = list(itertools.product(left, right))
            refresh_xa(cells)
            if dico == "C":
                rhs = [c[i, j] - times_column(x[:, j], i) - xa[i, j] for i, j in cells]
            else:
                rhs = [c[i, j] - times_column(xa[:, j], i) for i, j in cells]
            system = [[coefficient(*row, *column) for column in cells] for row in cells]
            for (i, j), value in zip(cells, _eliminate(system, rhs), strict=True):
                x[i, j] = x[j, i] = value
            if dico == "D":
                refresh_xa(cells)
    return x


def precise_gramian(a, b, *, dico, trans="N"):
    """The X of the factored equation in high precision."""
    b = precise(b if trans == "N" else b.T)
    c = np.array([[-_mp.fdot(left, right) for right in b.T] for left in b.T])
    return precise_solution(a, c, dico=dico, trans=trans)


class StoredSolution(NamedTuple):
    """A solution to 32 digits, as the sum of two matrices of doubles."""

    high: np.ndarray
    low: np.ndarray

    def error(self, x, weights=1.0):
        """The relative error of x in the Frobenius norm, with each entry weighted."""
        error, whole = product(weights * (x - self.high - self.low)), product(weights * self.high)
        ratio = np.linalg.norm(error.mantissa) / np.linalg.norm(whole.mantissa)
        return float(np.ldexp(ratio, error.exponent - whole.exponent))


def stored_solution(a, e, q, *, dico):
    """X with AXE' + EXA' + Q = 0 or AXA' - EXE' + Q = 0 for dense data, real or complex.

    The Kronecker system is solved in decimal arithmetic, which is many times as fast as mpmath's.
    """
    n = len(a)
    e = np.eye(n) if e is None else e
    as_decimals = np.frompyfunc(decimal.Decimal, 1, 1)

    def kron(left, right):
        """The real and the imaginary part of the map from X to left X right', by rows."""
        (p, r), (s, t) = ((as_decimals(m.real), as_decimals(m.imag)) for m in (left, right))
        return np.array([np.kron(p, s) + np.kron(r, t), np.kron(r, s) - np.kron(p, t)])

    with decimal.localcontext(prec=150):
        real, imaginary = kron(a, e) + kron(e, a) if dico == "C" else kron(a, a) - kron(e, e)
        if any(map(np.iscomplexobj, (a, e, q))):
            system = np.block([[real, -imaginary], [imaginary, real]])
            x = np.array(_eliminate(system, as_decimals(-np.ravel([q.real, q.imag]))))
        elif np.array_equal(q, q.T):  # half of the unknowns, for an eighth of the time
            i, j = np.triu_indices(n)
            rows = real[i * n + j]
            system = rows[:, i * n + j] + np.where(i == j, 0, rows[:, j * n + i])
            x = np.empty(n * n, object)
            x[i * n + j] = x[j * n + i] = _eliminate(system, as_decimals(-q[i, j]))
        else:
            x = np.array(_eliminate(real, as_decimals(-q.ravel())))
        high = x.astype(float)
        low = (x - as_decimals(high)).astype(float)
    parts = (part.reshape(-1, n, n) for part in (high, low))
    return StoredSolution(*(p[0] if len(p) == 1 else p[0] + 1j * p[1] for p in parts))


def solution_of_terms(terms, c):
    """X, as a `Scaled`, whose left @ X @ right sum to the real `Scaled` c; None if singular."""
    as_decimals = np.frompyfunc(decimal.Decimal, 1, 1)
    with decimal.localcontext(prec=150):
        system = sum(np.kron(as_decimals(left), as_decimals(right).T) for left, right in terms)
        try:
            x = _eliminate(system, as_decimals(c.mantissa).ravel())
        except decimal.DecimalException:
            return None
    mantissa, exponent = rounded(precise(np.reshape(x, c.mantissa.shape).astype(str)))
    return Scaled(mantissa, exponent + c.exponent)


def factor_singular_values(x):
    """The singular values of any factor of a precise semidefinite X, to eps times the largest."""
    factor = np.full(x.shape, _mp.zero)
    negligible = x.diagonal().max() * 1e-40
    remaining = x.diagonal()
    for k in range(len(x)):  # Cholesky with pivoting
        pivot = np.argmax(remaining)
        if remaining[pivot] <= negligible:
            break
        known = [_mp.fdot(factor[:k, pivot], column) for column in factor[:k].T]
        factor[k] = (x[pivot] - known) / _mp.sqrt(remaining[pivot])
        remaining = remaining - factor[k] ** 2
    return np.linalg.svd(factor.astype(float), compute_uv=False)


def _eliminate(system, rhs):
    """Gauss-Jordan with partial pivoting. mpmath's own solver is slow on tiny systems."""
    rows = [[*row, value] for row, value in zip(system, rhs, strict=True)]
    for k in range(len(rows)):
        best = max(range(k, len(rows)), key=lambda i, k=k: abs(rows[i][k]))
        rows[k], rows[best] = rows[best], rows[k]
        for row in rows:
            if row is not rows[k] and row[k]:
                ratio = row[k] / rows[k][k]
                row[k:] = [v - ratio * p for v, p in zip(row[k:], rows[k][k:], strict=True)]
    return [row[-1] / row[k] for k, row in enumerate(rows)]
