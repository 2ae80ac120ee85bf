"""An illegal argument gives minus its position, changes nothing, and prints nothing."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.fortran import sb03md_minimum_workspace, sb03od_minimum_workspace
from support.libraries import LEAF_SIZE, OURS
from support.problems import coefficient, input_matrix, symmetric

ILLEGAL = [
    ("sb03md", {"dico": "X"}, -1),
    ("sb03md", {"job": "N"}, -2),
    ("sb03md", {"fact": "X"}, -3),
    ("sb03md", {"trans": "X"}, -4),
    ("sb03md", {"n": -1}, -5),
    ("sb03md", {"lda": 3}, -7),
    ("sb03md", {"n": 0, "lda": 0}, -7),
    ("sb03md", {"ldu": 3}, -9),
    ("sb03md", {"ldc": 3}, -11),
    ("sb03md", {"job": "S", "ldc": 0}, -11),
    ("sb03md", {"ldwork": 0}, -19),
    ("sb03md", {"ldwork": -2}, -19),
    ("sb03md", {"fact": "X", "lda": 0, "ldwork": 0}, -3),
    ("sb03od", {"dico": "X"}, -1),
    ("sb03od", {"fact": "X"}, -2),
    ("sb03od", {"trans": "X"}, -3),
    ("sb03od", {"n": -1}, -4),
    ("sb03od", {"m": -1}, -5),
    ("sb03od", {"lda": 3}, -7),
    ("sb03od", {"n": 0, "lda": 0}, -7),
    ("sb03od", {"ldq": 3}, -9),
    ("sb03od", {"m": 2, "ldb": 3}, -11),
    ("sb03od", {"m": 5}, -11),
    ("sb03od", {"trans": "T", "ldb": 3}, -11),
    ("sb03od", {"ldwork": 0}, -16),
    ("sb03od", {"ldwork": -2}, -16),
    ("sb03od", {"m": -1, "ldq": 0, "ldwork": 0}, -5),
]


def call_with(library, routine, claim):
    a = coefficient(4, "C", "N").matrix
    return getattr(library, routine)(a, symmetric(4), np.eye(4), dico="C", claim=claim)


@pytest.mark.parametrize(("routine", "claim", "info"), ILLEGAL, ids=str)
def test_illegal_scalar(ours, routine, claim, info):
    result = call_with(ours, routine, claim)
    assert result.info == info
    assert_array_equal(result.schur, coefficient(4, "C", "N").matrix)
    assert_array_equal(result.vectors, np.eye(4))
    assert_array_equal(result.rhs, symmetric(4))


def test_nothing_prints_or_stops_the_process():
    # Fortran's own output is buffered until exit, and its STOP exits with status 0.
    child = subprocess.run(
        [sys.executable, __file__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        check=False,
    )
    expected = f"{[info for _, _, info in ILLEGAL]}\n"
    assert (child.returncode, child.stdout, child.stderr) == (0, expected, "")


@pytest.mark.parametrize("n", [1, 2, 5])
def test_workspace_one_below_the_minimum(ours, n, dico, fact):
    _, given, vectors = coefficient(n, dico, fact)
    modes = {"dico": dico, "fact": fact}
    for job in "XSB":
        short = sb03md_minimum_workspace(n, dico, job, fact) - 1
        assert (
            ours.sb03md(given, symmetric(n), vectors, job=job, workspace=short, **modes).info == -19
        )
    for m in (0, 1, 7):
        short = sb03od_minimum_workspace(n, m) - 1
        assert ours.sb03od(given, input_matrix(m, n), vectors, workspace=short, **modes).info == -16


def test_minimum_workspace_that_overflows_an_integer(ours):
    n = 2**16  # n * n wraps to zero. The arrays are tiny, but a refusal never reads them.
    assert call_with(ours, "sb03md", {"n": n, "lda": n, "ldu": n, "ldc": n}).info == -19


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("n", [3, LEAF_SIZE + 1])
def test_nan_or_inf_in_a_part_that_is_read(ours, n, bad, dico, fact, trans):
    _, given, vectors = coefficient(n, dico, fact)
    modes = {"dico": dico, "fact": fact, "trans": trans}

    def spoilt(matrix, lowest_diagonal=-n):
        for i, j in itertools.product([0, 1, len(matrix) - 1], [0, matrix.shape[1] - 1]):
            if j - i >= lowest_diagonal:
                copy = matrix.copy()
                copy[i, j] = bad
                yield copy

    for routine, rhs, lowest_diagonal in (
        (ours.sb03md, symmetric(n), 0),
        (ours.sb03od, input_matrix(2, n, trans), -2 * n),
        (ours.sb03od, input_matrix(n + 2, n, trans), -2 * n),
    ):
        for a in spoilt(given, -1 if fact == "F" else -n):
            assert routine(a, rhs, vectors, **modes).info == -6
        for q in spoilt(vectors) if fact == "F" else []:
            assert routine(given, rhs, q, **modes).info == -8
        for spoilt_rhs in spoilt(rhs, lowest_diagonal):
            assert routine(given, spoilt_rhs, vectors, **modes).info == -10


if __name__ == "__main__":
    print([call_with(OURS, routine, claim).info for routine, claim, _ in ILLEGAL])
