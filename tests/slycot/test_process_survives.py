"""No shape or magnitude makes native code print or stop, as SLICOT's and LAPACK's XERBLA do."""

import itertools
import subprocess
import sys
import warnings

import numpy as np
import scipy.linalg

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotError, SlycotResultWarning

MAGNITUDES = [0.0, 5e-324, 1e-160, 0.3, 1e160, 1.7e308]
SIZES = [0, 1, 2, 3, 12]
SOLVED = []


def check(solution_at, solve, *arguments):
    """A call is refused, warns, or gives a finite solution and no NaN."""
    try:
        results = solve(*arguments)
    except (SlycotError, SlycotResultWarning):
        return
    SOLVED.append(solve.__name__)
    results = results if isinstance(results, tuple) else (results,)
    assert np.isfinite(results[solution_at]).all(), arguments
    # A pencil of two zero matrices has the eigenvalues 0/0.
    assert not any(np.isnan(r).any() for r in results[: 2 if solve is slycot.sg03bd else None])


def sweep(seed):
    rng = np.random.default_rng(seed)
    modes = itertools.product(SIZES, MAGNITUDES, MAGNITUDES, "CD", "NF", "NT")
    for n, size_of_a, size_of_rhs, dico, fact, trans in modes:
        a = rng.uniform(-0.5, 0.5, (n, n)) - np.eye(n) / 2
        q = np.linalg.qr(a)[0]
        if fact == "F":
            a = np.triu(a)
            if n > 1:
                a[1, :2] = -a[0, 1], a[0, 0]
        a *= size_of_a
        c = size_of_rhs * rng.uniform(-1, 1, (n, n))
        for job in "XSB":
            check(2, slycot.sb03md57, a, q, c, dico, job, fact, trans)
        for m in (0, 1, n, 90 * n):
            b = size_of_rhs * rng.uniform(-1, 1, (m, n))
            check(0, slycot.sb03od, n, m, a, q, b.T if trans == "T" else b, dico, fact, trans)
        for routine in (slycot.sb04md, slycot.sb04qd):
            check(0, routine, n, n, a, a.T, c)
        for e in (np.eye(n) + np.triu(q, 1), size_of_a * np.eye(n)):
            check(4, slycot.sg03ad, dico, "B", fact, trans, "U", n, a, e, q, q, c)
            check(0, slycot.sg03bd, n, n, a, e, q, q, c, dico, fact, trans)


def sweep_far_from_normal(seed):
    rng = np.random.default_rng(seed)
    n = 40
    for coupling, dico, trans in itertools.product([1e8, 1e15, 1e30, 1e200], "CD", "NT"):
        s, q = scipy.linalg.schur(rng.uniform(-0.05, 0.05, (n, n)) - np.eye(n) / 2)
        s += coupling * np.triu(rng.uniform(-1, 1, (n, n)), 2)
        b = rng.uniform(-1, 1, (n, n))
        check(2, slycot.sb03md57, s, q, b, dico, "X", "F", trans)
        check(0, slycot.sb03od, n, n, s, q, b, dico, "F", trans)


def test_nothing_prints_or_stops_the_process():
    # Fortran's own output is buffered until exit, and its STOP exits with status 0.
    child = subprocess.run(
        [sys.executable, __file__], capture_output=True, text=True, check=False, timeout=600
    )
    assert (child.returncode, child.stdout, child.stderr) == (0, "survived\n", "")


if __name__ == "__main__":
    warnings.simplefilter("error", SlycotResultWarning)
    sweep(seed=0)
    sweep_far_from_normal(seed=0)
    assert min(SOLVED.count("sb03md57"), SOLVED.count("sb03od")) > 1000
    for name in ("sb04md", "sb04qd", "sg03ad", "sg03bd"):
        assert SOLVED.count(name) > 500, name
    print("survived")
