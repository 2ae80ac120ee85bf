"""Models whose natural units A alone does not show, so that the solution or Q must."""

import numpy as np
import pytest
import scipy.linalg

import lyapkit
from everyday.references import lyapunov_solution
from support.models import load_model
from support.oracles import kronecker_solution, stored_solution
from support.problems import generator
from support.residuals import relative_difference
from support.units import disguised, ramp, shuffled, tridiagonal

N = 20
SOLVE = {"C": lyapkit.lyap, "D": lyapkit.dlyap}
FACTOR = {"C": lyapkit.lyapchol, "D": lyapkit.dlyapchol}
UNITS = {
    "shuffled": shuffled(N, 20, 1),
    "rising": ramp(N, 20),
    "falling": ramp(N, -30),
    "two parts": np.repeat([[1e6], [1e-6]], N // 2, axis=0),
}
MODELS = ["heat", "convection", "Hessenberg", "nearly triangular", "masses", "shuffled equations"]


def model(name, dico="C"):
    g, e = generator(name).standard_normal((N, N)) / 10, None
    a = {
        "heat": tridiagonal(N, -2.5),
        "Hessenberg": np.triu(g + 1j * g.T, -1) - np.eye(N),
        "nearly triangular": np.triu(g) + 1e-8 * g - np.eye(N),
    }.get(name, tridiagonal(N, -3, 2, 0.5))
    if name in ("masses", "shuffled equations"):
        e = tridiagonal(N, 4) / 6
    if dico == "D":
        a = a / 12 + (np.eye(N) if e is None else e)
    order = generator(N).permutation(N)
    return (a[order], e[order]) if name == "shuffled equations" else (a, e)


def exact(a, q, e=None, dico="C"):
    return kronecker_solution(
        a.conj().T, -q, e=None if e is None else e.conj().T, dico=dico, trans="N"
    )


def gram(factor):
    return factor.conj().T @ factor


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("name", MODELS)
def test_lyapunov(name, units, dico):
    (a, e), d, b = model(name, dico), UNITS[units], generator(units).standard_normal((N, 1))
    expected = exact(a, b @ b.T, e, dico)
    a, e, b = disguised(a, d), disguised(e, d), d * b
    shared = lyapkit.factorize(a, E=e, discrete=dico == "D")
    adjoint = {"A": a.conj().T, "E": None if e is None else e.T, "trans": True}
    for x in (
        SOLVE[dico](a, b @ b.T, E=e),
        SOLVE[dico](Q=b @ b.T, **adjoint),
        SOLVE[dico](a, b @ b.T, E=e, refine=True),
        shared.solve(b @ b.T),
        gram(FACTOR[dico](B=b.T, **adjoint)),
        gram(shared.cholesky(1j * b)),
        lyapkit.gramians(a, b, b.T / d.T**2, E=e, discrete=dico == "D")[0],
    ):
        assert relative_difference(x / d / d.T, expected) < 1e-12


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("name", MODELS[:4])
def test_right_sides_that_are_not_definite(name, units, dico):
    a, d, g = model(name, dico)[0], UNITS[units], generator(units).standard_normal((N, N))
    for q in g, g + g.T, g - g.T:
        x = SOLVE[dico](disguised(a, d), d * q * d.T)
        assert relative_difference(x / d / d.T, exact(a, q, dico=dico)) < 1e-12


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("name", MODELS[:4])
def test_sylvester(name, units, dico):
    a, b = model(name, dico)[0], model("convection", dico)[0][:7, :7]
    c, left, right = generator(units).standard_normal((N, 7)), UNITS[units], ramp(7, 9)
    first, second = np.kron(a, np.eye(7)), np.kron(np.eye(N), b.T)
    operator = first + second if dico == "C" else first @ second - np.eye(7 * N)
    expected = np.linalg.solve(operator, -c.ravel()).reshape(N, 7)
    solve = lyapkit.sylvester if dico == "C" else lyapkit.dsylvester
    x = solve(disguised(a, left), disguised(b, right), left * c / right.T)
    assert relative_difference(x / left * right.T, expected) < 1e-12


@pytest.mark.parametrize("place", [0, N // 2, N - 1])
@pytest.mark.parametrize("name", MODELS)
def test_one_input_in_shuffled_units(name, place):
    (a, e), d, b = model(name), shuffled(N, 20, place), np.eye(N)[:, [place]]
    x = lyapkit.lyap(disguised(a, d), (d * b) @ (d * b).T, E=disguised(e, d))
    assert relative_difference(x / d / d.T, exact(a, b @ b.T, e)) < 1e-12


@pytest.mark.parametrize("bits", [10, 30])
def test_an_input_that_is_amplified_along_a_chain(bits):
    a, d, b = tridiagonal(N, -2.5), ramp(N, bits), np.eye(N)[:, :1]
    x = lyapkit.lyap(disguised(a, d), b @ b.T)
    assert relative_difference(x, d * exact(a, b @ b.T) * d.T / d[0] ** 2) < 1e-12


def test_a_first_solution_that_is_all_rounding_errors():
    """In the given units the chain amplifies them 2**120 times."""
    a, d, b = tridiagonal(120, -2.6, 1.3, 0.77), ramp(120, 60), generator(0).normal(size=(120, 1))
    x = lyapkit.lyap(disguised(a, d), (d * b) @ (d * b).T)
    assert relative_difference(x / d / d.T, lyapkit.lyap(a, b @ b.T, balance=False)) < 1e-12


def test_a_pencil_that_seems_unstable_in_the_balanced_units():
    a, e, d, b = tridiagonal(N, -2.5), tridiagonal(N, 4), ramp(N, 4 * N), np.ones((N, 1))
    r = lyapkit.lyapchol(disguised(a, d), d * b, E=disguised(e, d))
    assert relative_difference(gram(r / d.T), exact(a, b @ b.T, e)) < 1e-12


def test_a_benchmark_model_in_mixed_units():
    a, b, *_ = load_model("pde")
    d = shuffled(len(a), 20, 0)
    x = lyapkit.lyap(disguised(a, d), (d * b) @ (d * b).T)
    assert relative_difference(x / d / d.T, lyapkit.lyap(a, b @ b.T, refine=True)) < 1e-12


@pytest.mark.parametrize("units", UNITS)
def test_true_failures_are_still_signalled(units):
    d, insulated = UNITS[units], tridiagonal(N, -2)
    insulated[0, 0] = insulated[-1, -1] = -1
    d = np.exp2(np.rint(np.log2(d)))
    with pytest.raises((lyapkit.SingularEquationError, lyapkit.IllConditionedWarning)):
        lyapkit.lyap(disguised(insulated, d), d * d.T)
    with pytest.raises(lyapkit.UnstableError):
        lyapkit.lyapchol(disguised(tridiagonal(N, -1.9), d), d)


def test_units_that_span_400_bits():
    a, d, b = tridiagonal(60, -100), shuffled(60, 200, 0), np.eye(60)[:, :1]
    x = lyapkit.lyap(disguised(a, d), (d * b) @ (d * b).T)
    assert relative_difference(x, lyapunov_solution(disguised(a, d), (d * b) @ (d * b).T)) < 1e-12


def test_each_member_of_a_stack_gets_its_own_answer():
    a = np.array([disguised(model(name)[0].real, d) for d in UNITS.values() for name in MODELS[:4]])
    b = np.repeat(list(UNITS.values()), 4, axis=0)
    a, b = np.tile(a, (12, 1, 1, 1)), np.tile(b, (12, 1, 1, 1))
    together = lyapkit.lyapchol(a, b)
    for own_a, own_b, r in zip(a[-1], b[-1], together[-1], strict=True):
        np.testing.assert_array_equal(r, lyapkit.lyapchol(own_a, own_b))


@pytest.mark.parametrize("shape", ["point", "random", "bump"])
@pytest.mark.parametrize("diagonal", [-2, -2.5])
def test_a_well_scaled_model_keeps_its_units(diagonal, shape):
    places, a = np.arange(100.0)[:, None], tridiagonal(100, diagonal)
    b = {
        "point": places == 0,
        "random": generator(shape).standard_normal((100, 1)),
        "bump": np.exp(-(((places - 40) / 2) ** 2)),
    }[shape]
    for solve, right in (lyapkit.lyap, b @ b.T), (lyapkit.lyapchol, b):
        np.testing.assert_array_equal(solve(a, right), solve(a, right, balance=False))


@pytest.mark.parametrize("name", ["heat", "convection", "Hessenberg"])
@pytest.mark.parametrize("width", [3, 6, 9])
def test_an_input_that_fades_away(name, width):
    n = 200
    a = {
        "heat": tridiagonal(n, -4),
        "convection": tridiagonal(n, -3, 2, 0.5),
        "Hessenberg": np.triu(generator(name).standard_normal((n, n)), -1) / 30 - np.eye(n),
    }[name]
    b = np.exp(-(((np.arange(n)[:, None] - 80) / width) ** 2))
    x = lyapkit.lyap(a, b @ b.T)
    assert relative_difference(x, lyapkit.lyap(a, b @ b.T, balance=False)) < 1e-12


def test_a_sparse_right_side_that_is_not_definite():
    a = np.array([[-3, 1, 2, -3], [0, -2, -2, 0], [0, 0, 0, -2], [0, -4, -2, 0]]) / 10
    q = np.array([[0, 1e-32, 1e-16, 1], [0, 0, 1e-16, 1e-8], [0, 0, 1e-16, 0], [0, 0, 0, 1e-16]])
    q += np.triu(q, 1).T
    assert stored_solution(a, None, q, dico="D").error(lyapkit.dlyap(a, q, E=np.eye(4))) < 1e-14


def test_a_product_that_is_negligible_only_in_the_balanced_units():
    a = np.array([[5e36, -8e-47, 3e-36], [2e40, -7e-43, 4e-33], [2e63, 1e-20, -7e-11]])
    x = lyapkit.dsylvester(a, -4e-61, np.ones((3, 1)))
    np.testing.assert_allclose(x, [[1], [1], [-799]], rtol=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_a_product_with_cancellation_passes_for_symmetric(seed):
    b = generator(seed).standard_normal((50, 2))
    x = lyapkit.lyap(tridiagonal(50, -2, 0), b @ [[1, 0.999], [0.999, 1]] @ b.T)
    np.testing.assert_array_equal(x, x.T)


def test_small_units_do_not_make_a_right_side_pass_for_symmetric():
    a, q, d = np.array([[-2, 1], [1, -3]]), np.array([[1, 2], [-1, 1]]), np.exp2([[0], [-100]])
    x = lyapkit.lyap(disguised(a, d), d * q * d.T)
    assert relative_difference(x / d / d.T, exact(a, q)) < 1e-14


@pytest.mark.parametrize(
    ("a", "e", "q"),
    [
        (
            [[0, 9e15, 0], [0, 9e11, 1.4], [-6e9, -1, -6e11]],
            None,
            [[8e19, 0, -1], [0, 4e19, 0.3], [-1, 0.3, -2.8]],
        ),
        ([[0.3, 0.4], [1.5e7, 1e12]], None, [[0.6, 0.8], [0.8, -4]]),
        ([[0, 0.4], [0, 1]], [[1, -1.5], [1e17, 0.2]], [[0, 0], [0, 1.69]]),
    ],
)
def test_entries_of_very_different_sizes(a, e, q):
    a, e, q = (None if matrix is None else np.array(matrix, float) for matrix in (a, e, q))
    assert stored_solution(a, e, q, dico="D").error(lyapkit.dlyap(a, q, E=e)) < 1e-8


def test_a_system_with_a_part_that_no_input_reaches():
    a = scipy.linalg.block_diag(tridiagonal(100, -1.84, 1.5, 0.5), tridiagonal(100, -2))
    system = a, np.eye(200)[:, -1:], np.ones((1, 200))
    norm = lyapkit.h2norm(*system)
    assert norm == pytest.approx(lyapkit.h2norm(*system, balance=False), rel=1e-12)


def test_balance_false_keeps_the_promise_in_the_given_units():
    a, d = model("heat")[0], UNITS["rising"]
    x = lyapkit.lyap(disguised(a, d), d * d.T, balance=False)
    assert relative_difference(x, d * exact(a, np.ones((N, N))) * d.T) < 1e-8
