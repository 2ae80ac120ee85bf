"""Test pencils, and the residual and Kronecker form of their Lyapunov equations."""

import numpy as np

from support.residuals import gram, op, product, relative_residual


def stable_pencil(n, dico, condition=10.0, seed=0):
    """Dense A and E with many complex eigenvalues, where E has the given condition number."""
    rng = np.random.default_rng([n, seed])
    left, right = (np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(2))
    e = left * np.geomspace(1, 1 / condition, n) @ right
    g = rng.standard_normal((n, n))
    g *= 0.9 / np.linalg.norm(g, 2)
    if dico == "D":
        return e @ g, e
    # E⁻¹A is similar to a matrix with a negative definite symmetric part.
    return left @ (g - np.eye(n)) @ right, e


def _terms(a, e, dico, trans):
    a, e = op(a, trans), op(e, trans)
    return [(1.0, a, e), (1.0, e, a)] if dico == "C" else [(1.0, a, a), (-1.0, e, e)]


def pencil_residual(a, e, x, y, *, dico, trans="N", scale=1.0):
    terms = [[sign, left.conj().T, x, right] for sign, left, right in _terms(a, e, dico, trans)]
    return relative_residual(*terms, [-scale, y])


def pencil_factor_residual(a, e, u, b, *, dico, trans="N", scale=1.0):
    y = product(-scale, scale, gram(b, trans))
    return pencil_residual(a, e, gram(u, trans), y, dico=dico, trans=trans)


def pencil_kronecker_matrix(a, e, *, dico, trans="N"):
    terms = _terms(a, e, dico, trans)
    return sum(sign * np.kron(right.T, left.conj().T) for sign, left, right in terms)


def pencil_kronecker_solution(a, e, y, *, dico, trans="N"):
    matrix = pencil_kronecker_matrix(a, e, dico=dico, trans=trans)
    return np.linalg.solve(matrix, y.ravel(order="F")).reshape(y.shape, order="F")
