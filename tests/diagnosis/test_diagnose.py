"""`diagnose` against the Kronecker matrix, and against solutions of the stored data."""

import itertools
import math
import pickle

import numpy as np
import pytest
import scipy.sparse

import lyapkit
from lyapkit import diagnose
from support import exact
from support.oracles import kronecker_matrix, stored_solution
from support.problems import generator, stable_matrix, symmetric
from support.residuals import EPS

N = 4
SOLVE = {"C": lyapkit.lyap, "D": lyapkit.dlyap}


def problem(dico, is_complex=False, has_e=False, gap=0.2):
    """One eigenvalue lies `gap` inside the stability boundary. Q is not Hermitian."""
    parts = generator("diagnose").standard_normal((2, 4, N, N))
    g, h, t, q = parts[0] + 1j * parts[1] if is_complex else parts[0]
    u = np.linalg.qr(g)[0]
    t = np.triu(t, 1) / 4 + np.diag([(dico == "D") - gap, -0.3, -0.5, -0.7])
    e = np.eye(N) + h / 8 if has_e else None
    a = u @ t @ u.conj().T
    return a if e is None else e @ a, e, q


def spoiled(x, size):
    return x + size * np.linalg.norm(x) / len(x) * generator("spoil").standard_normal(x.shape)


def assert_sharp(report, error, factor=1.25):
    assert error <= report.error_bound <= factor * error + 2 * EPS


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("gap", [0.2, 1e-11])
def test_every_figure(dico, gap, is_complex, has_e, adjoint):
    a, e, q = problem(dico, is_complex, has_e, gap)
    full_e = e if has_e else np.eye(N)
    matrix = kronecker_matrix(a, e=full_e, dico=dico, trans="N" if adjoint else "T")
    smallest = np.linalg.svd(matrix, compute_uv=False)[-1]
    of_a, of_e = np.linalg.norm(a, 2), np.linalg.norm(full_e, 2)
    size = 2 * of_a * of_e if dico == "C" else of_a**2 + of_e**2
    pencil = (a.conj().T, full_e.conj().T) if adjoint else (a, e)
    solution = stored_solution(*pencil, q, dico=dico)
    computed = SOLVE[dico](a, q, E=e, trans=adjoint)
    modes = {"E": e, "discrete": dico == "D"}

    for x in (solution.high, computed, spoiled(computed, 1e-9), spoiled(computed, 0.3), -computed):
        report = diagnose(a, q, x, trans=adjoint, **modes)
        assert_sharp(report, solution.error(x))
        residual = np.linalg.norm(matrix @ (x - solution.high - solution.low).ravel("F"))
        expected = residual / (size * np.linalg.norm(x) + np.linalg.norm(q))
        assert report.residual == pytest.approx(expected, rel=0.1, abs=EPS / 100)
    assert smallest / N <= report.separation <= smallest * N
    assert report.separation == pytest.approx(lyapkit.factorize(a, **modes).separation())
    assert report.condition == pytest.approx(size / report.separation, rel=0.1)


def test_real_and_complex_arguments_mix(dico):
    a, e, q = problem(dico, has_e=True)
    for own_a, own_e, own_q in (a * 1j**0.1, e, q), (a, e * 1j**0.1, q), (a, e, q + 1e-3j):
        solution = stored_solution(own_a, own_e, own_q, dico=dico)
        for x in solution.high.real, solution.high + 1e-9j:
            report = diagnose(own_a, own_q, x, E=own_e, discrete=dico == "D")
            assert_sharp(report, solution.error(x))


@pytest.mark.parametrize("skewed", ["Q", "X"])
def test_skew_part_is_not_overlooked(dico, skewed):
    a, q = stable_matrix(N, dico), symmetric(N)
    x = SOLVE[dico](a, q)
    for size in (3e-15, 1e-6):
        skew = size * (np.eye(N, k=1) - np.eye(N, k=-1))
        own_q, own_x = (q + skew, x) if skewed == "Q" else (q, x + skew)
        error = stored_solution(a, None, own_q, dico=dico).error(own_x)
        assert_sharp(diagnose(a, own_q, own_x, discrete=dico == "D"), error)


def test_small_residual_does_not_hide_a_large_error(dico):
    a, _, q = problem(dico, gap=1e-12)
    matrix = kronecker_matrix(a, dico=dico, trans="T")
    weakest = np.linalg.svd(matrix)[2][-1].reshape(N, N, order="F")
    solution = stored_solution(a, None, q, dico=dico)
    x = solution.high + 0.5 * np.linalg.norm(solution.high) * weakest
    report = diagnose(a, q, x, discrete=dico == "D")
    assert report.residual < 1e-11
    assert_sharp(report, solution.error(x))


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        (exact.continuous_diagonal, [(r, r) for r in (1.5, 4, 10, 20, 60, 200)]),
        (exact.discrete_diagonal, [(r, r) for r in (1.5, 4, 10, 20, 60, 200)]),
        (exact.continuous_jordan, [(-(10.0**-k), 1.5) for k in (0, 1, 1.5, 2, 3, 4)]),
    ],
)
def test_bound_holds_from_easy_to_hopeless(family, parameters):
    bounds = []
    for each in parameters:
        a, b, unrounded, dico = family(6, *each)
        solution = stored_solution(a.T, None, b.T @ b, dico=dico)
        for x in (solution.high, spoiled(solution.high, 1e-6), unrounded):
            report = diagnose(a, b.T @ b, x, discrete=dico == "D", trans=True, balance=False)
            assert solution.error(x) <= report.error_bound
            if report.condition < 1e15:
                assert_sharp(report, solution.error(x))
        bounds.append(report.error_bound)
    assert bounds[0] < 1e-13
    assert bounds[-1] >= 1


def test_singularity_that_the_eigenvalues_hide():
    """A is nilpotent, but its computed eigenvalues are 1e-3 from 0. X is one solution of many."""
    t = np.eye(5) + np.tril(np.ones((5, 5)), -1)
    inverse = np.eye(5) - np.eye(5, k=-1)
    a = t @ t.T @ np.eye(5, k=1) @ inverse.T @ inverse
    assert not np.linalg.matrix_power(a, 5).any()
    assert diagnose(a, -(a + a.T), np.eye(5)).error_bound == math.inf


@pytest.mark.parametrize("bits", [20, 100])
@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
def test_mixed_units(dico, has_e, adjoint, bits):
    a, e, q = problem(dico, has_e=has_e)
    pencil = (a.T, e.T if has_e else None) if adjoint else (a, e)
    solution = stored_solution(*pencil, q, dico=dico)
    left = np.exp2([[bits], [-bits], [bits // 3], [0]])
    right = left[::-1] if has_e else 1 / left
    into, back = (right, 1 / left) if adjoint else (left, 1 / right)
    units, trans = back * back.T, "N" if adjoint else "T"
    matrix = kronecker_matrix(a, e=e if has_e else None, dico=dico, trans=trans)
    inverse = units.reshape(-1, 1) * np.linalg.inv(matrix) / (into * into.T).ravel()
    separation = 1 / np.linalg.norm(inverse, 2)
    a, q = left * a * right.T, into * q * into.T
    modes = {"E": left * e * right.T if has_e else None, "discrete": dico == "D"}

    good = diagnose(a, q, solution.high * units, trans=adjoint, **modes)
    assert good.residual < EPS
    assert good.condition < 1e3
    assert good.error_bound < 1e-14
    assert good.separation == pytest.approx(separation, rel=0.01, abs=0)
    as_given = diagnose(a, q, solution.high * units, trans=adjoint, balance=False, **modes)
    assert as_given.condition > 1e15

    # The smallest entry counts only in balanced units, and the largest most in the given ones.
    for entry in (units.argmin(), units.argmax()):
        x = solution.high.copy()
        x.flat[entry] += 1e-6
        bad = diagnose(a, q, x * units, trans=adjoint, **modes)
        assert bad.residual > 1e-10
        # Balancing need not find the very units that the model was made in.
        given, natural = solution.error(x, units), solution.error(x)
        assert max(given, natural / 10) <= bad.error_bound <= 100 * max(given, natural)


def test_mixed_units_with_a_state_that_is_not_excited():
    a = np.array([[-1, 2.0**60, 0], [0, -2, 2.0**60], [0, 0, -3]]).T
    q = np.diag([0.0, 0, 6])
    assert diagnose(a, q, q / 6).error_bound < 1e-15
    a = a.T
    q = np.diag([2.0, 0, 0])
    assert diagnose(a, q, q / 2).error_bound < 1e-15


def test_error_that_only_the_given_units_show():
    a = np.array([[-1, 2.0**30], [0, -2]])
    q = np.array([[0, -(2.0**30)], [-(2.0**30), 4]])
    x = np.diag([0.0, 1.0])
    assert diagnose(a, q, x).error_bound < 1e-15
    x[0, 0] = 1e-3
    assert_sharp(diagnose(a, q, x), 1e-3)


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(
    ("of_a", "of_e", "of_x"),
    [
        (1020, 0, -10),
        (-1070, 0, 1000),
        (0, 0, -1060),
        (0, 0, 1015),
        (1000, -1000, 0),
        (1000, 1000, -1060),
        (-1000, -1000, 1000),
    ],
)
def test_powers_of_two_change_nothing(of_a, of_e, of_x, unit):
    """Small integers stay exact as subnormal numbers."""
    a, e, x = np.array([[[-3.0, 1], [2, -7]], [[2, 1], [0, 1]], [[4, 1], [1, 3]]])
    for discrete in {False, of_a == of_e}:
        q = e @ x @ e.T - a @ x @ a.T if discrete else -(a @ x @ e.T + e @ x @ a.T)
        wrong = x + np.eye(2, k=1)
        usual = diagnose(a, unit * q, unit * wrong, E=e, discrete=discrete)
        assert_sharp(usual, 1 / np.linalg.norm(x))
        report = diagnose(
            np.ldexp(a, of_a),
            unit * np.ldexp(q, of_a + of_e + of_x),
            unit * np.ldexp(wrong, of_x),
            E=np.ldexp(e, of_e),
            discrete=discrete,
        )
        with np.errstate(over="ignore"):
            separation = np.ldexp(usual.separation, of_a + of_e)
        assert report == usual._replace(separation=separation)


@pytest.mark.parametrize("power", [-1070, 300, 490, 1000])
def test_discrete_a_of_any_size(power):
    a = np.ldexp([[0.0, 1], [2, 0]], power)
    q = np.ldexp([[1.0, 0], [0, 3]], max(power, 0))
    solution = stored_solution(a, None, q, dico="D")
    x = solution.high * (1 + 1e-5)
    assert_sharp(diagnose(a, q, x, discrete=True), solution.error(x))


def test_any_magnitudes_give_no_nan_and_no_warning(dico):
    a, e, q = (m / abs(m).max() for m in problem(dico, is_complex=True, has_e=True))
    sizes = 0, 5e-324, 1, 1.7e308
    with np.errstate(all="ignore"):
        operands = [[size * m for size in sizes] for m in (a, q, q.T, e)]
    for *arguments, own_e in itertools.product(*operands[:3], [None, *operands[3]]):
        with np.errstate(all="raise"):
            report = diagnose(*arguments, E=own_e, discrete=dico == "D")
        assert all(type(value) is float and value >= 0 for value in report)
        assert report.residual < 1.5
        # No X here has anything to do with its equation.
        assert report.error_bound > 0.5 or not (arguments[1].any() or arguments[2].any())


@pytest.mark.parametrize(
    ("a", "q", "modes"),
    [
        (1, 1, {"discrete": True}),
        (0, 1, {}),
        ([[2, 1, 0], [1, 2, 0], [0, 0, 0]], np.zeros((3, 3)), {}),
        (math.sqrt(0.9) * np.diag([1, -1]), np.eye(2), {}),
        ([[0, 1], [-1, 0]], np.eye(2), {}),
        (-np.eye(2), np.eye(2), {"E": np.diag([1, 0])}),
    ],
)
def test_singular_equation(a, q, modes):
    report = diagnose(a, q, q, **modes)
    assert (report.separation, report.condition, report.error_bound) == (0, math.inf, math.inf)
    assert (report.residual > 0.1) == np.any(q)


def test_empty_and_zero():
    empty, zero, one = np.zeros((0, 0)), np.zeros((2, 2)), np.eye(2)
    assert diagnose(empty, empty, empty) == lyapkit.Diagnosis(0, math.inf, 1, 0)
    assert diagnose(-one, zero, zero) == lyapkit.Diagnosis(0, 2, 1, 0)
    assert diagnose(-one, zero, one) == lyapkit.Diagnosis(1, 2, 1, math.inf)
    assert_sharp(diagnose(-one, one, zero), 1)


def test_larger_equation_with_an_exact_solution(dico):
    rng, n = generator("integers"), 150
    a = rng.integers(-4, 5, (n, n)) / 64 - (dico == "C") * np.eye(n)
    x = rng.integers(-9, 10, (n, n)).astype(float)
    q = x - a @ x @ a.T if dico == "D" else -(a @ x + x @ a.T)
    for given in (x, SOLVE[dico](a, q)):
        error = np.linalg.norm(given - x) / np.linalg.norm(x)
        assert_sharp(diagnose(a, q, given, discrete=dico == "D"), error)


def test_inputs_are_converted_and_left_unchanged():
    a, q, x = np.array([[[-3.0, 1], [2, -7]], [[2, 1], [0, 1]], [[4, 1], [1, 3]]])
    for array in (a, q, x):
        array.flags.writeable = False
    others = scipy.sparse.csr_array(a), q.astype(">i2"), x.tolist()
    assert diagnose(*others) == diagnose(a, q, x)


@pytest.mark.parametrize("name", ["A", "Q", "X", "E"])
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (np.ones((2, 3)), "must be square"),
        (np.ones((3, 2, 2)), "must be one matrix"),
        ([[1, np.nan], [0, 1]], "must be finite"),
        ([[1, 0], [np.inf, 1]], "must be finite"),
        ([["a", "b"], ["c", "d"]], "must hold numbers"),
    ],
)
def test_bad_matrix(name, value, cause):
    with pytest.raises(ValueError, match=f"^{name} {cause}"):
        diagnose(**dict.fromkeys("AQXE", np.eye(2)) | {name: value})


def test_bad_order_and_flags():
    for name in "QXE":
        with pytest.raises(ValueError, match=f"^{name} must be 1x1"):
            diagnose(**dict.fromkeys("AQXE", 1) | {name: np.eye(2)})
    for name in ("discrete", "trans", "balance"):
        with pytest.raises(ValueError, match=f"^{name} must be True or False"):
            diagnose(-1, 1, 1, **{name: "N"})


def test_report_is_a_readable_value():
    report = lyapkit.Diagnosis(1e-17, 0.25, 8.0, 3e-2)
    assert pickle.loads(pickle.dumps(report)) == report
    assert eval(repr(report), vars(lyapkit)) == report
    with pytest.raises(AttributeError):
        report.condition = 1.0
    verdicts = {3e-2: "1 correct digit", 2e-9: "8 correct digits", 0.0: "X is exact"}
    for bound, verdict in (
        verdicts | dict.fromkeys([0.5, math.inf], "no digit is assured")
    ).items():
        assert str(report._replace(error_bound=bound)).endswith(f" ({verdict})")
