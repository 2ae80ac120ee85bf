"""Warnings, errors, scale and eigenvalues, where they differ from slycot's on purpose."""

import pickle
import warnings

import numpy as np
import pytest
import slycot as theirs

from lyapkit import slycot
from lyapkit.slycot import _info, exceptions
from lyapkit.slycot.exceptions import (
    SlycotArithmeticError,
    SlycotError,
    SlycotParameterError,
    SlycotResultWarning,
)
from support.oracles import precise_solution
from support.problems import bidiagonal, coefficient
from support.residuals import relative_difference, spectrum_distance


def the_warning(solve, text):
    with pytest.warns(SlycotResultWarning, match=text) as caught:
        results = solve()
    (warning,) = caught
    assert warning.filename == __file__
    return warning.message, results


@pytest.mark.parametrize("name", exceptions.__all__)
def test_classes_match_slycots_and_can_be_pickled(name):
    ours, reference = getattr(exceptions, name), getattr(theirs.exceptions, name)
    assert [base.__name__ for base in ours.__mro__] == [base.__name__ for base in reference.__mro__]
    arguments = ("text", 1, 2) if issubclass(ours, Warning) else ("text", 2)
    copy, expected = pickle.loads(pickle.dumps(ours(*arguments))), reference(*arguments)
    assert type(copy) is ours
    assert (str(copy), copy.args, copy.message) == (str(expected), expected.args, "text")
    assert vars(expected).items() <= vars(copy).items()


@pytest.mark.parametrize(
    ("dico", "a", "pair"),
    [
        ("C", np.diag([-1.0, 3, -5, -3]), r"-?3\.0 and -?3\.0"),
        ("C", np.diag([-1.0, 0, -5, -3]), r"0\.0 and 0\.0"),
        pytest.param(
            "C",
            [[0.0, 4, 0, 0], [-4, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 2]],
            "-?4j and -?4j",
            marks=pytest.mark.own_fortran("SLICOT does not report this singular 2x2 block"),
        ),
        ("D", np.diag([0.1, 4, 0.3, 0.25]), r"(4\.0 and 0\.25|0\.25 and 4\.0)"),
    ],
)
def test_singular_equation_warns_and_names_the_pair(dico, a, pair, fact):
    def solve():
        return slycot.sb03md57(a, None, np.ones((4, 4)), dico, fact=fact)

    warning, results = the_warning(solve, pair)
    assert warning.info == 5
    assert np.isfinite(results[2]).all()
    copy = pickle.loads(pickle.dumps(warning))
    assert (type(copy), str(copy), copy.info) == (type(warning), str(warning), 5)
    for handler in (SlycotResultWarning, SlycotError):
        with warnings.catch_warnings(action="error"), pytest.raises(handler):
            solve()


@pytest.mark.parametrize(("dico", "culprit"), [("C", 0.25), ("C", 0.0), ("D", -1.5), ("D", 1.0)])
def test_unstable_a_gives_nan_and_the_eigenvalues(dico, culprit, fact):
    eigenvalues = [-0.5, culprit, -0.75]
    warning, (u, _, w) = the_warning(
        lambda: slycot.sb03od(3, 3, np.diag(eigenvalues), np.eye(3), np.eye(3), dico, fact),
        f"not stable: its eigenvalue {culprit} ",
    )
    assert warning.info == (2 if fact == "N" else 3)
    assert not isinstance(warning, SlycotError)
    assert u.shape == (3, 3)
    assert np.isnan(u).all()
    assert spectrum_distance(w, eigenvalues) == 0


def barely_stable():
    a = bidiagonal(3, -1.0)
    a[1, 1] = a[2, 2] = -1e-20
    return a


@pytest.mark.own_fortran("SLICOT has its own test, and no checked solve follows it")
def test_barely_stable_a_gets_its_factor():
    u = slycot.sb03od(3, 3, barely_stable(), None, np.ones((3, 3)), "C")[0]
    exact = precise_solution(barely_stable(), -3 * np.ones((3, 3)), dico="C").astype(float)
    # A rounded factor fixes each entry of X to rounding of the geometric mean of its diagonals.
    sizes = np.sqrt(np.diag(exact))
    assert (abs(u.T @ u - exact) <= 1e-14 * np.outer(sizes, sizes)).all()


@pytest.mark.own_fortran("SLICOT does not report an eigenvalue of -1e-20 beside -1")
def test_barely_stable_schur_form_warns_and_gives_a_factor():
    warning, (u, _, _) = the_warning(
        lambda: slycot.sb03od(3, 3, barely_stable(), np.eye(3), np.ones((3, 3)), "C", "F"),
        "just stable.*-1e-20",
    )
    assert warning.info == 1
    assert np.isfinite(u).all()


def test_block_with_real_eigenvalues():
    s = [[-3.0, 1], [1, -3]]
    with pytest.raises(SlycotArithmeticError, match="real eigenvalues") as caught:
        slycot.sb03od(2, 2, s, np.eye(2), np.eye(2), "C", "F")
    assert caught.value.info == 5
    _, _, x, _, _, _, w = slycot.sb03md57(s, None, 2 * np.array(s), fact="F")
    np.testing.assert_allclose(x, np.eye(2), atol=1e-15)
    assert spectrum_distance(w, [-2, -4]) < 1e-15


@pytest.mark.parametrize(
    ("routine", "info", "category"),
    [
        ("sb03md", 1, SlycotArithmeticError),
        ("sb03md", 3, SlycotArithmeticError),
        ("sb03od", 6, SlycotArithmeticError),
        ("sb03od", -7, SlycotParameterError),
        ("sb03od", 99, SlycotError),
        ("sb03md", -1010, MemoryError),
    ],
)
def test_statuses_that_no_known_input_provokes(routine, info, category):
    with pytest.raises(category) as caught:
        _info.report(_info.Status(routine, info, False, np.zeros(3, complex), False))
    assert caught.type is category
    assert category is MemoryError or caught.value.info == info


def test_eigenvalues_come_with_a_zero_b(dico, fact):
    a = coefficient(5, dico, fact)
    u, scale, w = slycot.sb03od(5, 5, a.given, a.vectors, np.zeros((5, 5)), dico, fact)
    assert not u.any()
    assert (scale, w.dtype) == (1, np.complex128)
    assert spectrum_distance(w, np.linalg.eigvals(a.matrix)) < 1e-13


def test_zero_b_gives_zero_even_if_a_is_unstable(dico, fact, trans):
    a = np.diag([2.0, -0.5])
    u, scale, w = slycot.sb03od(2, 2, a, np.eye(2), np.zeros((2, 2)), dico, fact, trans)
    assert (u.tolist(), scale) == ([[0, 0], [0, 0]], 1)
    assert spectrum_distance(w, [2, -0.5]) == 0


@pytest.mark.filterwarnings("ignore::lyapkit.slycot.exceptions.SlycotResultWarning")
@pytest.mark.parametrize("size", [1.0, 2.0**-1000, 2.0**1021])
@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ([[-1, 4], [-1, -1]], [-1 + 2j, -1 - 2j]),
        ([[3, 5], [-5, -5]], [-1 + 3j, -1 - 3j]),
        ([[-1, 4], [4, -1]], [3, -5]),
    ],
)
def test_eigenvalues_of_a_given_block_over_the_whole_range(size, block, expected):
    w = slycot.sb03md57(size * np.array(block), fact="F")[6]
    assert w.dtype == np.complex128
    assert spectrum_distance(w / size, expected) < 1e-14


@pytest.mark.own_fortran("SLICOT scales this solution by 1e-300 although it fits")
def test_scale_is_one_when_the_solution_fits():
    _, _, x, scale, *_ = slycot.sb03md57(-0.25, C=-1e300)
    assert (x.item(), scale) == (2e300, 1)


def test_scale_saves_a_solution_that_does_not_fit():
    _, _, x, scale, *_ = slycot.sb03md57(-(2.0**-101), C=-(2.0**1000))
    assert np.log2(x.item()) - np.log2(scale) == pytest.approx(1100, abs=1e-9)


@pytest.mark.parametrize("exponent", [600, 1023])
def test_huge_b_gives_a_multiple_of_the_factor(exponent, dico, fact, trans):
    a = coefficient(12, dico, fact)
    b = np.random.default_rng(0).uniform(-1.9, 1.9, (12, 12))
    expected = slycot.sb03od(12, 12, a.given, a.vectors, b, dico, fact, trans)[0]
    huge = np.ldexp(b, exponent)
    u, scale, _ = slycot.sb03od(12, 12, a.given, a.vectors, huge, dico, fact, trans)
    assert scale == 1 or exponent == 1023
    assert relative_difference(u / np.ldexp(scale, exponent), expected) < 1e-13


def test_solution_beyond_any_scale_is_an_error():
    # Each row multiplies the solution by about 1e10.
    n = 80
    a = bidiagonal(n, -1e-10)
    with pytest.raises(SlycotArithmeticError, match="no scale factor"):
        slycot.sb03md57(a, C=np.eye(n), fact="F")
    with pytest.raises(SlycotArithmeticError, match="no scale factor"):
        slycot.sb03od(n, n, a, np.eye(n), np.eye(n), "C", "F")
