"""Gramians and Hankel singular values of Penzl's FOM, a model of order 1006.

For x' = Ax + Bu, y = Cx, the Gramians solve AP + PA' = -BB' and A'Q + QA = -C'C.
The Hankel singular values are the square roots of the eigenvalues of PQ.
"""

from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from lyapkit import slycot

Matrix = NDArray[np.float64]


def penzl_fom() -> tuple[Matrix, Matrix, Matrix]:
    """Return A, B and C: three lightly damped oscillators and 1000 real poles."""
    a = np.diag(np.concatenate([-np.ones(6), -np.arange(1.0, 1001.0)]))
    for i, frequency in ((0, 100.0), (2, 200.0), (4, 400.0)):
        a[i, i + 1], a[i + 1, i] = frequency, -frequency
    b = np.ones((len(a), 1))
    b[:6] = 10.0
    return a, b, b.T


def show(label: str, seconds: float, a: Matrix, x: Matrix, rhs: Matrix) -> None:
    """Print the time and the residual of AX + XA' = rhs, relative to the norms."""
    norm = np.linalg.norm
    residual = norm(a @ x + x @ a.T - rhs) / (2 * norm(a) * norm(x) + norm(rhs))
    print(f"  {label:<36}{seconds:7.3f} s   residual {residual:.1e}")


def main() -> None:
    """Solve for the Gramians, then for their Cholesky factors."""
    a, b, c = penzl_fom()
    n = len(a)
    input_term, output_term = -b @ b.T, -c.T @ c
    print(f"Penzl's FOM, n = {n}")

    start = perf_counter()
    schur, vectors, p, scale, *_ = slycot.sb03md57(a, C=input_term, trana="T")
    show("Controllability Gramian P", perf_counter() - start, a, p / scale, input_term)

    # With fact="F" the other three solves reuse the Schur form of A.
    start = perf_counter()
    _, _, q, scale, *_ = slycot.sb03md57(schur, vectors, output_term, fact="F")
    show("Observability Gramian Q", perf_counter() - start, a.T, q / scale, output_term)

    start = perf_counter()
    r, scale, _ = slycot.sb03od(n, 1, schur, vectors, b, "C", fact="F", trans="T")
    seconds = perf_counter() - start
    r /= scale
    show("Factor R of P = RR'", seconds, a, r @ r.T, input_term)

    start = perf_counter()
    s, scale, _ = slycot.sb03od(n, 1, schur, vectors, c, "C", fact="F")
    seconds = perf_counter() - start
    s /= scale
    show("Factor S of Q = S'S", seconds, a.T, s.T @ s, output_term)

    # The factors keep the small values accurate, which the product PQ does not.
    hankel = np.linalg.svd(s @ r, compute_uv=False)
    print("Largest Hankel singular values")
    for rank, value in enumerate(hankel[:10], start=1):
        print(f"  {rank:2d}  {value:.8e}")


if __name__ == "__main__":
    main()
