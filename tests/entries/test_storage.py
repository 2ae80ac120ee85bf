"""What the routines read, write and leave alone. Every call also checks the guard values."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.fortran import QUERY, UNSET, sb03md_minimum_workspace, sb03od_minimum_workspace
from support.guards import nan_below
from support.libraries import LEAF_SIZE
from support.problems import coefficient, input_matrix, symmetric
from support.residuals import (
    EPS,
    factor_residual,
    lyapunov_residual,
    relative_difference,
    spectrum_distance,
)

SIZES = [1, 2, 3, 6, LEAF_SIZE + 1, 2 * LEAF_SIZE + 3, 4 * LEAF_SIZE + 3]
RESIDUAL = 20 * EPS
# A finite guard shows a stray write, and NaN shows a stray read that is multiplied by zero.
LAYOUTS = [
    {"workspace": "minimum", "padding": 0},
    {"workspace": "minimum", "padding": 3},
    {"workspace": "queried", "padding": 3},
    {"workspace": "queried", "padding": 1, "guard": np.nan},
]


def check_schur_arguments(result, a, given, vectors):
    if vectors is not None:
        assert_array_equal(result.schur, given)
        assert_array_equal(result.vectors, vectors)
        return
    n = len(a)
    s, q = np.triu(result.schur, -1), result.vectors
    assert relative_difference(q.T @ q, np.eye(n)) <= 10 * n * EPS
    assert relative_difference(q @ s @ q.T, a) <= 10 * n * EPS
    pairs = np.flatnonzero(s.diagonal(-1))
    assert (np.diff(pairs) > 1).all()
    assert_array_equal(s[pairs, pairs], s[pairs + 1, pairs + 1])
    assert (s[pairs, pairs + 1] * s[pairs + 1, pairs] < 0).all()
    assert spectrum_distance(result.eigenvalues, np.linalg.eigvals(a)) <= 1e-12


@pytest.mark.parametrize("job", "XSB")
@pytest.mark.parametrize("n", SIZES)
def test_sb03md_keeps_to_its_arrays(ours, n, dico, job, fact, trans):
    a, given, vectors = coefficient(n, dico, fact)
    given = nan_below(given, -1) if fact == "F" else given
    c = symmetric(n)
    modes = {"dico": dico, "job": job, "fact": fact, "trans": trans}
    results = [
        ours.sb03md(given, None if job == "S" else nan_below(c, 0), vectors, **modes, **layout)
        for layout in LAYOUTS
    ]
    for result in results:
        assert result.info == 0
        assert result.optimal_workspace >= sb03md_minimum_workspace(n, dico, job, fact)
        check_schur_arguments(result, a, given, vectors)
        if job != "S":
            assert result.scale == 1
            assert_array_equal(result.solution, result.solution.T)
            assert lyapunov_residual(a, result.solution, c, dico=dico, trans=trans) <= RESIDUAL
        assert result.sep == UNSET if job == "X" else result.sep > 0
        assert result.ferr > 0 if job == "B" else result.ferr == UNSET
        if fact == "F":
            assert (result.eigenvalues == complex(UNSET, UNSET)).all()


@pytest.mark.parametrize(
    ("n", "m"), sorted({(n, m) for n in SIZES for m in (0, 1, max(1, n - 1), n, 2 * n + 1)})
)
def test_sb03od_keeps_to_its_arrays(ours, n, m, dico, fact, trans):
    a, given, vectors = coefficient(n, dico, fact)
    given = nan_below(given, -1) if fact == "F" else given
    b = input_matrix(m, n, trans)
    for layout in LAYOUTS:
        result = ours.sb03od(given, b, vectors, dico=dico, fact=fact, trans=trans, **layout)
        assert (result.info, result.scale) == (0, 1.0)
        assert result.optimal_workspace >= sb03od_minimum_workspace(n, m)
        check_schur_arguments(result, a, given, vectors)
        assert spectrum_distance(result.eigenvalues, np.linalg.eigvals(a)) <= 1e-12
        assert not np.tril(result.solution, -1).any()
        assert result.solution.any() == (m > 0)
        assert factor_residual(a, result.solution, b, dico=dico, trans=trans) <= RESIDUAL


@pytest.mark.parametrize("n", [LEAF_SIZE + 1, 4 * LEAF_SIZE + 1, 8 * LEAF_SIZE + 1])
def test_workspace_from_the_minimum_to_above_the_optimum(ours, n, dico, trans):
    a, s, q = coefficient(n, dico, "F")
    c, b = symmetric(n), input_matrix(n // 2, n, trans)
    for routine, rhs, minimum, residual in (
        (ours.sb03md, c, sb03md_minimum_workspace(n, dico, "X", "F"), lyapunov_residual),
        (ours.sb03od, b, sb03od_minimum_workspace(n, n // 2), factor_residual),
    ):
        modes = {"dico": dico, "fact": "F", "trans": trans}
        optimum = int(routine(s, rhs, q, workspace=QUERY, **modes).optimal_workspace)
        for length in (minimum, (minimum + optimum) // 2, max(minimum, optimum - 1), optimum + 7):
            result = routine(s, rhs, q, workspace=length, padding=1, **modes)
            assert (result.info, result.optimal_workspace) == (0, optimum)
            assert residual(a, result.solution, rhs, dico=dico, trans=trans) <= RESIDUAL


@pytest.mark.parametrize("routine", ["sb03md", "sb03od"])
@pytest.mark.parametrize("fill", [0.25, np.nan])
def test_query_neither_reads_nor_changes_the_matrices(ours, routine, fill, dico, fact):
    matrix = np.full((5, 5), fill)
    result = getattr(ours, routine)(matrix, matrix, matrix, dico=dico, fact=fact, workspace=QUERY)
    assert result.info == 0
    assert result.optimal_workspace >= 20
    for after in (result.schur, result.vectors, result.rhs):
        assert_array_equal(after, matrix)


def test_separation_alone_leaves_c_unread(ours, dico, fact):
    _, given, vectors = coefficient(5, dico, fact)
    c = np.where(np.eye(5), np.nan, 3.0)
    result = ours.sb03md(given, c, vectors, dico=dico, job="S", fact=fact)
    assert result.info == 0
    assert_array_equal(result.rhs, c)


@pytest.mark.parametrize("workspace", ["minimum", "queried"])
def test_order_zero(ours, workspace, dico, fact, trans):
    empty = np.empty((0, 0))
    modes = {"dico": dico, "fact": fact, "trans": trans, "workspace": workspace}
    results = [ours.sb03md(empty, empty, empty, job=job, **modes) for job in "XSB"]
    results += [ours.sb03od(empty, input_matrix(m, 0, trans), empty, **modes) for m in (0, 3)]
    for result in results:
        assert (result.info, result.scale) == (0, 1.0)
        assert result.optimal_workspace >= 1
    assert results[2].ferr == 0


def test_zero_right_hand_side(ours, dico, fact, trans):
    n = LEAF_SIZE + 3
    _, given, vectors = coefficient(n, dico, fact)
    for routine in (ours.sb03md, ours.sb03od):
        result = routine(given, np.zeros((n, n)), vectors, dico=dico, fact=fact, trans=trans)
        assert (result.info, result.scale) == (0, 1.0)
        assert not result.solution.any()


def test_mode_letters(ours, dico, fact, trans):
    _, given, vectors = coefficient(5, dico, fact)
    modes = {"dico": dico, "fact": fact, "trans": trans}
    for routine, upper in ((ours.sb03md, modes | {"job": "B"}), (ours.sb03od, modes)):
        expected = routine(given, symmetric(5), vectors, **upper).solution
        spellings = [{name: letter.lower() for name, letter in upper.items()}]
        spellings.append({name: letter + "ull word" for name, letter in upper.items()})
        if "job" in upper and trans == "T":
            spellings.append({"trans": "C"})
        for spelling in spellings:
            result = routine(given, symmetric(5), vectors, **upper, claim=spelling)
            assert result.info == 0
            assert relative_difference(result.solution, expected) <= 10 * EPS


def test_concurrent_calls_share_nothing(ours):
    def solve(case):
        n, dico = case
        a = coefficient(n, dico, "N").matrix
        full = ours.sb03md(a, symmetric(n), dico=dico, job="B")
        return full.solution, full.sep, ours.sb03od(a, input_matrix(n, n), dico=dico).solution

    cases = [(n, dico) for n in (LEAF_SIZE - 1, 2 * LEAF_SIZE + 1) for dico in "CD"]
    alone = [solve(case) for case in cases]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, cases * 6))
    for expected, outputs in zip(alone * 6, together, strict=True):
        assert max(map(relative_difference, outputs, expected)) <= 1e-12
