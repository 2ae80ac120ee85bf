"""Models in mixed units, and matrices that a careless balancing would harm."""

import numpy as np
import pytest
import scipy.linalg

import lyapkit
from support.oracles import kronecker_matrix, kronecker_solution
from support.residuals import relative_difference
from support.units import shuffled, tridiagonal

N = 40
SOLVE = {"C": lyapkit.lyap, "D": lyapkit.dlyap}
FACTOR = {"C": lyapkit.lyapchol, "D": lyapkit.dlyapchol}


def benign(dico, is_complex=False, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, 3, N, N))
    g, h, b = parts[0] + 1j * parts[1] if is_complex else parts[0]
    return g / (4 * np.sqrt(N)) - (dico == "C") * np.eye(N), np.eye(N) + h / (8 * np.sqrt(N)), b


def units(bits, seed):
    return shuffled(N, bits, seed)


@pytest.mark.parametrize("bits", [20, 100])
@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_mixed_units(dico, is_complex, has_e, adjoint, bits):
    a, e, b = benign(dico, is_complex)
    left = units(bits, 1)
    right = units(bits, 2) if has_e else 1 / left
    e = e if has_e else None
    q = b @ b.conj().T
    expected = SOLVE[dico](a, q, E=e, trans=adjoint, balance=False)
    a, e = left * a * right.T, left * e * right.T if has_e else None
    into, back = (right, left) if adjoint else (left, right)
    q, b = into * q * into.T, (into * b).conj().T if adjoint else into * b
    shared = lyapkit.factorize(a, E=e, discrete=dico == "D")
    factors = FACTOR[dico](a, b, E=e, trans=adjoint), shared.cholesky(b + 0j, adjoint)
    solutions = SOLVE[dico](a, q, E=e, trans=adjoint), shared.solve(q, adjoint)
    for x in (*solutions, *(r.conj().T @ r for r in factors)):
        assert relative_difference(back * x * back.T, expected) < 1e-12


@pytest.mark.parametrize("bits", [20, 100])
@pytest.mark.parametrize("is_similarity", [False, True])
@pytest.mark.parametrize("sparse", ["identity E", "reversed E", "diagonal A"])
def test_mixed_units_where_one_matrix_looks_well_scaled(dico, sparse, is_similarity, bits):
    a, e, b = benign(dico, is_complex=sparse == "reversed E")
    a, e = {
        "identity E": (a, np.eye(N)),
        "reversed E": (a[::-1], np.eye(N)[::-1]),
        "diagonal A": (np.diag(np.linspace(-0.5, -0.2, N)), e),
    }[sparse]
    q = b @ b.conj().T
    expected = SOLVE[dico](a, q, E=e, balance=False)
    left = units(bits, 1)
    right = 1 / left if is_similarity else units(bits, 2)
    x = SOLVE[dico](left * a * right.T, left * q * left.T, E=left * e * right.T)
    assert relative_difference(right * x * right.T, expected) < 1e-12


def chain(name):
    half = np.eye(N // 2)
    springs = np.block([[0 * half, half], [tridiagonal(N // 2, -2.5), -half]])
    return {
        "heat": (tridiagonal(N, -2.5), None),
        "ring": (np.roll(np.eye(N), 1, axis=1) - (1.5 + 1j) * np.eye(N), None),
        "springs": (springs, None),
        "heat with masses": (tridiagonal(N, -2.5), tridiagonal(N, 4) / 6),
        "springs with masses": (springs, scipy.linalg.block_diag(half, tridiagonal(N // 2, 4) / 6)),
    }[name]


@pytest.mark.parametrize(
    "d",
    [units(20, 1), units(60, 2), np.repeat([[1e6], [1e-6]], N // 2, axis=0)],
    ids=["20 bits", "60 bits", "two parts"],
)
@pytest.mark.parametrize(
    "name", ["heat", "ring", "springs", "heat with masses", "springs with masses"]
)
def test_chains_in_mixed_units(name, d):
    (a, e), b = chain(name), benign("C")[2]
    expected = lyapkit.lyap(a, b @ b.T, E=e, balance=False)
    for right in [1 / d] if e is None else [1 / d, d]:
        mixed = {"A": d * a * right.T, "E": None if e is None else d * e * right.T}
        r = lyapkit.lyapchol(B=d * b, **mixed)
        for x in lyapkit.lyap(Q=d * (b @ b.T) * d.T, **mixed), r.conj().T @ r:
            assert relative_difference(right * x * right.T, expected) < 1e-12


def test_a_chain_is_not_scaled_much_further_than_its_units_call_for():
    """The least norm of this convection matrix lies 2**39 away from its natural units."""
    a = 2 * np.eye(N, k=-1) - 3 * np.eye(N) + np.eye(N, k=1) / 2
    d, q = units(5, 1), np.eye(N)
    x = lyapkit.lyap(d * a / d.T, d * q * d.T)
    assert relative_difference(x / d / d.T, lyapkit.lyap(a, q)) < 1e-12


@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize(("n", "bits", "upwind"), [(20, 3, 1), (40, 1, 1), (30, -2, 3)])
def test_system_functions_find_units_that_the_matrix_does_not_show(n, bits, upwind, has_e):
    a, b = tridiagonal(n, -5) + (upwind - 1) * np.eye(n, k=-1), np.ones((n, 1))
    e, d = tridiagonal(n, 4) if has_e else None, np.exp2(bits * np.arange(n))[:, None]
    mixed = {"A": d * a / d.T, "B": d * b, "C": b.T / d.T, "E": d * e / d.T if has_e else None}
    p = kronecker_solution(a, -b @ b.T, e=e, dico="C", trans="T")
    assert lyapkit.h2norm(**mixed) == pytest.approx(np.sqrt(p.sum()), rel=1e-12)
    expected = lyapkit.hankel_singular_values(a, b, b.T, E=e, balance=False)
    assert relative_difference(lyapkit.hankel_singular_values(**mixed), expected) < 1e-12


def test_units_that_grow_steadily():
    a, d = tridiagonal(12, -4), np.exp2(8 * np.arange(12))[:, None]
    expected = kronecker_solution(a, -np.ones((12, 12)), dico="C")
    assert relative_difference(lyapkit.lyap(d * a / d.T, d * d.T) / d / d.T, expected) < 1e-12


@pytest.mark.parametrize("has_e", [False, True])
def test_finely_sampled_model(has_e):
    a, d = np.eye(N) + 1e-4 * tridiagonal(N, -3), units(20, 1)
    rows = units(20, 2) if has_e else d
    x = lyapkit.dlyap(rows * a / d.T, rows * rows.T, E=rows * np.eye(N) / d.T if has_e else None)
    # The equation's own condition number is 1e4.
    assert relative_difference(x / d / d.T, lyapkit.dlyap(a, np.ones((N, N)), refine=True)) < 1e-10


def test_a_diagonal_e_that_is_nearly_singular():
    a, e, q = benign("D")[0][:2, :2], np.diag([1e-36, 1e-68]), np.eye(2)
    expected = kronecker_solution(a, -q, e=e, dico="D", trans="T")
    assert relative_difference(lyapkit.dlyap(a, q, E=e), expected) < 1e-12


@pytest.mark.unsanitized("too slow in the last resort")
def test_sparse_models_with_a_diagonal_e():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        a = rng.standard_normal((N, N)) * (rng.random((N, N)) < 1.5 / N) / 4 - np.eye(N)
        rows, d, b = units(20, seed), units(20, seed + 1), np.ones((N, 1))
        norm = lyapkit.h2norm(rows * a / d.T, rows * b, b.T / d.T, E=rows * np.eye(N) / d.T)
        assert norm == pytest.approx(lyapkit.h2norm(a, b, b.T), rel=1e-12)


def test_one_input_to_a_hessenberg_matrix_in_mixed_units():
    n, d = 20, units(20, 1)[::2]
    for seed in range(150):
        a = np.triu(np.random.default_rng(seed).standard_normal((n, n)), -1)
        a /= 1.2 * abs(np.linalg.eigvals(a)).max()
        b = np.eye(n)[:, [seed % n]]
        expected = d * lyapkit.dlyap(a, b @ b.T, refine=True) * d.T
        x = lyapkit.dlyap(d * a / d.T, d * (b @ b.T) * d.T)
        assert relative_difference(x, expected) < 1e-8


def test_sylvester_in_mixed_units(dico):
    solve = lyapkit.sylvester if dico == "C" else lyapkit.dsylvester
    (a, _, c), (b, *_) = benign(dico), benign(dico, seed=1)
    left, right = units(20, 1), units(20, 2)
    x = solve(left * a / left.T, right * b / right.T, left * c / right.T)
    assert relative_difference(x / left * right.T, solve(a, b, c, balance=False)) < 1e-12


def test_system_functions_do_not_depend_on_the_units():
    a, _, b = benign("C")
    d = units(20, 1)
    mixed = d * a / d.T, d * b, b / d.T
    expected = lyapkit.hankel_singular_values(a, b, b)
    assert relative_difference(lyapkit.hankel_singular_values(*mixed), expected) < 1e-12
    assert lyapkit.h2norm(*mixed) == pytest.approx(lyapkit.h2norm(a, b, b), rel=1e-12)


@pytest.mark.parametrize("bits", [4, 30])
def test_separation_is_that_of_the_matrix_as_given(dico, bits):
    a, d = benign(dico)[0][:6, :6], np.exp2(np.linspace(-bits, bits, 6))
    of_x = np.kron(d, d)
    inverse = of_x[:, None] * np.linalg.inv(kronecker_matrix(a, dico=dico, trans="T")) / of_x
    estimate = lyapkit.factorize(d[:, None] * a / d, discrete=dico == "D").separation()
    assert 1 / 6 < estimate * np.linalg.norm(inverse, 2) < 6


@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("corner", [1e-10, 1e-30, 1e-100])
@pytest.mark.parametrize("coupling", [1e-3, 1.0])
def test_nearly_triangular_matrix_loses_nothing(coupling, corner, has_e):
    n = 10
    a = np.diag(-np.linspace(1, 2, n)) + coupling * np.eye(n, k=1)
    a[-1, 0] = corner
    e, q = np.eye(n) if has_e else None, np.ones((n, n)) + np.eye(n)
    exact = kronecker_solution(a, -q, dico="C", trans="T")
    assert relative_difference(lyapkit.lyap(a, q, E=e), exact) < 1e-14


def test_balancing_without_the_diagonal_would_lose():
    """This shows that the matrices above are the dangerous kind."""
    n = 10
    a = np.diag(-np.linspace(1, 2, n)) + np.eye(n, k=1)
    a[-1, 0] = 1e-30
    q = np.ones((n, n)) + np.eye(n)
    d = scipy.linalg.matrix_balance(a - np.diag(np.diag(a)), permute=False, separate=True)[1][0]
    d = d[:, None]
    careless = d * lyapkit.lyap(a / d * d.T, q / d / d.T, balance=False) * d.T
    assert relative_difference(careless, lyapkit.lyap(a, q)) > 1e-8


def test_scaling_back_reaches_the_ends_of_the_range():
    a = np.array([[-1.0, 2.0**60], [-(2.0**-60), -1.0]])
    x = lyapkit.lyap(a, np.diag([1.0, 0.0]))
    np.testing.assert_allclose(lyapkit.lyap(a, np.diag([1e308, 0.0])), 1e308 * x, rtol=1e-14)
    with pytest.raises(OverflowError):
        lyapkit.lyap(a, np.diag([0.0, 1e300]))
