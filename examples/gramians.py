"""Gramians and Hankel singular values of Penzl's FOM, a model of order 1006.

For x' = Ax + Bu, y = Cx, the Gramians solve AP + PA' + BB' = 0 and A'Q + QA + C'C = 0.
The Hankel singular values are the square roots of the eigenvalues of PQ.
"""

from time import perf_counter

import numpy as np
from numpy.typing import NDArray

import lyapkit

Matrix = NDArray[np.float64]


def penzl_fom() -> tuple[Matrix, Matrix, Matrix]:
    """Return A, B and C: three lightly damped oscillators and 1000 real poles."""
    a = np.diag(np.concatenate([-np.ones(6), -np.arange(1.0, 1001.0)]))
    for i, frequency in ((0, 100.0), (2, 200.0), (4, 400.0)):
        a[i, i + 1], a[i + 1, i] = frequency, -frequency
    b = np.ones((len(a), 1))
    b[:6] = 10.0
    return a, b, b.T


def residual(a: Matrix, x: Matrix, q: Matrix) -> float:
    """Return the residual of AX + XA' + Q = 0, relative to the norms."""
    norm = np.linalg.norm
    return float(norm(a @ x + x @ a.T + q) / (2 * norm(a) * norm(x) + norm(q)))


def main() -> None:
    """Solve for the Gramians, check them, and print the largest Hankel singular values."""
    a, b, c = penzl_fom()
    start = perf_counter()
    p, q = lyapkit.gramians(a, b, c)
    print(f"Penzl's FOM, n = {len(a)}: both Gramians in {perf_counter() - start:.3f} s")
    print(f"  Controllability Gramian P   residual {residual(a, p, b @ b.T):.1e}")
    print(f"  Observability Gramian Q     residual {residual(a.T, q, c.T @ c):.1e}")

    print("Largest Hankel singular values")
    for rank, value in enumerate(lyapkit.hankel_singular_values(a, b, c)[:10], start=1):
        print(f"  {rank:2d}  {value:.8e}")


if __name__ == "__main__":
    main()
