"""Problems whose solutions are known in closed form.

The families are examples 4.1 to 4.3 of CTLEX and DTLEX (Kressner, Mehrmann and Penzl, 1999).
"""

import math
from typing import NamedTuple

import numpy as np

from support.problems import bidiagonal


class Exact(NamedTuple):
    """X solves A'X + XA = -B'B or A'XA - X = -B'B, before A and B are rounded."""

    a: np.ndarray
    b: np.ndarray
    x: np.ndarray
    dico: str


def continuous_diagonal(n=10, r=1.5, s=1.5):
    powers = r ** np.arange(n)
    b = np.arange(1.0, n + 1)[None]
    return _disguised(np.diag(-powers), b, b.T @ b / np.add.outer(powers, powers), "C", s)


def discrete_diagonal(n=10, r=1.5, s=1.5):
    powers = r ** np.arange(n)
    b = np.eye(1, n)
    return _disguised(np.diag((powers - 1) / (powers + 1)), b, b.T @ b, "D", s)


def continuous_jordan(n=10, eigenvalue=-0.5, s=1.5):
    x = [
        [math.comb(i + j, i) / (-2 * eigenvalue) ** (i + j + 1) for j in range(n)] for i in range(n)
    ]
    return _disguised(bidiagonal(n, eigenvalue), np.eye(1, n), np.array(x), "C", s)


def pencil_with_all_ones(dico, n=10, t=10):
    """A, E and the Y for which all ones solve A'XE + E'XA = Y or A'XA - E'XE = Y, unrounded."""
    u, ones = 2.0**-t, np.ones((n, n))
    e = np.eye(n) + u * np.tril(ones, -1)
    a = np.diag(np.arange(n) + u + (dico == "D")) + np.triu(ones, 1)
    of_a, of_e = a.sum(axis=0), e.sum(axis=0)
    if dico == "C":
        return a, e, np.outer(of_a, of_e) + np.outer(of_e, of_a)
    return a, e, np.outer(of_a, of_a) - np.outer(of_e, of_e)


def _disguised(a, b, x, dico, s):
    n = len(a)
    signs = (-1.0) ** np.arange(1, n + 1)
    first = np.eye(n) - 2 / n
    second = np.eye(n) - 2 / n * np.outer(signs, signs)
    stretch = s ** np.arange(n)
    t, inverse = second * stretch @ first, first / stretch @ second
    return Exact(t @ a @ inverse, b @ inverse, inverse.T @ x @ inverse, dico)
