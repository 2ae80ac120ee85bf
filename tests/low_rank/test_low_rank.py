"""The low-rank solvers against dense solvers and exact solutions, and how they fail."""

import re
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse as sp

import lyapkit
from lyapkit import IllConditionedWarning, UnstableError, dlyap_lowrank, lyap_lowrank
from lyapkit._low_rank import adi
from support.models import model_file

heavy = pytest.mark.unsanitized("its time goes to SciPy and NumPy")
both_domains = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])


def dense(matrix):
    return 1.0 * (matrix.toarray() if sp.issparse(matrix) else matrix)


def solve(discrete, *arguments, **options):
    return (dlyap_lowrank if discrete else lyap_lowrank)(*arguments, **options)


def residual(z, a, b, e=None, discrete=False, trans=False):
    """The worse of the two relative norms, from the n×n residual itself."""
    a, b, e = dense(a), dense(b), np.eye(len(z)) if e is None else dense(e)
    a, b, e = (x.conj().T if trans else x for x in (a, b, e))
    az, ez, q = a @ z, e @ z, b @ b.conj().T
    r = az @ az.conj().T - ez @ ez.conj().T if discrete else az @ ez.conj().T + ez @ az.conj().T
    return max(np.linalg.norm(r + q, p) / np.linalg.norm(q, p) for p in (2, "fro"))


def distance(z, x):
    return np.linalg.norm(z @ z.conj().T - x) / np.linalg.norm(x)


def tridiagonal(n, *entries):
    return sp.diags([1.0 * entry for entry in entries], [-1, 0, 1], (n, n), format="csc")


def convection_diffusion(points):
    return sp.kronsum(tridiagonal(points, 1.2, -2, 0.8), tridiagonal(points, 1.5, -2, 0.5), "csc")


def spring_chain(masses, damping):
    one = sp.identity(masses)
    return sp.bmat([[None, one], [tridiagonal(masses, 1, -2, 1), -damping * one]], "csc")


def inputs(n, m=2):
    return np.random.default_rng(n).standard_normal((n, m))


@both_domains
@pytest.mark.parametrize("trans", [False, True])
@pytest.mark.parametrize("has_e", [False, True])
@pytest.mark.parametrize("complex_one", ["", "A", "B", "E"])
def test_against_scipy(discrete, trans, has_e, complex_one):
    n = 40
    a = tridiagonal(n, 0.4, 0.1, -0.3) if discrete else tridiagonal(n, 2, -1, -1.5)
    a = a * (0.96 + 0.28j) if complex_one == "A" else a
    a = a if discrete else a - sp.identity(n)
    e = tridiagonal(n, 0.05, 1, 0.1j if complex_one == "E" else 0.1) if has_e else None
    b = inputs(n) + 1j * inputs(n)[::-1] if complex_one == "B" else inputs(n)
    given = b.conj().T if trans else b
    z = solve(discrete, a, given, E=e, trans=trans)

    left, mass = (dense(x).conj().T if trans else dense(x) for x in (a, e if has_e else np.eye(n)))
    left, b = np.linalg.solve(mass, left), np.linalg.solve(mass, b)
    # SciPy's result is wrong for a real A with complex eigenvalues and a complex Q.
    left = left.astype(np.result_type(left, b))
    if discrete:
        x = scipy.linalg.solve_discrete_lyapunov(left, b @ b.conj().T)
    else:
        x = scipy.linalg.solve_continuous_lyapunov(left, -b @ b.conj().T)
    assert z.dtype == x.dtype
    assert distance(z, x) < 1e-9
    assert residual(z, a, given, e, discrete, trans) <= 1e-10


@heavy
@pytest.mark.parametrize(
    ("name", "trans"),
    [
        ("build", False),
        ("pde", False),
        ("CDplayer", True),
        ("heat-cont", False),
        ("heat-disc", True),
        ("iss", False),
    ],
)
def test_benchmark_models(name, trans):
    model, discrete = model_file(name), name == "heat-disc"
    a, b, e = model["A"], model["C" if trans else "B"], model.get("E")
    z = solve(discrete, a, b, E=e, trans=trans)
    assert residual(z, a, b, e, discrete, trans) <= 1e-10
    r = (lyapkit.dlyapchol if discrete else lyapkit.lyapchol)(a, b, E=e, trans=trans)
    assert distance(z, r.T @ r) < 1e-8


@heavy
def test_hankel_values_of_the_rail():
    a, e, b, c = (model_file("rail1357")[key] for key in "AEBC")
    zc = lyap_lowrank(a, b, E=e, tolerance=1e-12)
    zo = lyap_lowrank(a, c, E=e, trans=True, tolerance=1e-12)
    values = np.linalg.svd(zo.T @ (e @ zc), compute_uv=False)
    # In the modes of the symmetric pencil, both Gramians are known entry by entry.
    rates, modes = scipy.linalg.eigh(-dense(a), dense(e))
    p, q = (x @ x.T / np.add.outer(rates, rates) for x in (modes.T @ b, modes.T @ c.T))
    lower, order, rank, _ = scipy.linalg.lapack.dpstrf(p, lower=True)
    root = np.tril(lower)[np.argsort(order), :rank]
    expected = np.sqrt(np.linalg.eigvalsh(root.T @ q @ root)[:-31:-1])
    assert abs(values[:30] - expected).max() < 1e-8 * expected[0]
    assert zc.shape[1] < 200


def factor_and_peak_memory(a, b):
    lyap_lowrank(-1, 1)  # the imports are not counted
    tracemalloc.start()
    try:
        return lyap_lowrank(a, b), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@heavy
def test_a_cauchy_matrix_of_large_order_in_little_memory():
    n = 30_000
    a = sp.diags(-np.arange(1.0, n + 1))
    z, peak = factor_and_peak_memory(a, np.ones(n))
    assert peak < 8 * n * n / 50
    some = np.arange(0, n, 97)
    assert distance(z[some], 1 / (some + some[:, None] + 2)) < 1e-7
    assert z.shape[1] < 40


@heavy
def test_memory_follows_the_rank():
    n = 400_000
    a = tridiagonal(n, 1, -2.5, 1)
    z, peak = factor_and_peak_memory(a, np.ones(n))
    # Far from the ends, the ones are an eigenvector for −1/2.
    assert z[n // 2] @ z[n // 2] == pytest.approx(1, rel=1e-9)
    assert peak < 128 * 8 * n


def test_a_delay_line():
    z = dlyap_lowrank(sp.eye(30, k=-1), np.eye(30, 1))
    assert distance(z, np.eye(30)) < 1e-9


def test_a_filter_in_companion_form():
    a, b, _, _ = scipy.signal.tf2ss(*scipy.signal.butter(8, 1, analog=True))
    assert distance(lyap_lowrank(a, b), lyapkit.lyap(a, b @ b.T)) < 1e-8


def test_a_stable_matrix_with_an_unstable_first_ritz_value():
    a, b = np.array([[-1.0, 100], [0, -1]]), np.ones((2, 1))
    assert distance(lyap_lowrank(a, b), scipy.linalg.solve_continuous_lyapunov(a, -b @ b.T)) < 1e-9


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-12])
def test_the_tolerance_decides_the_rank(tolerance):
    a, b = convection_diffusion(15), inputs(225)
    z = lyap_lowrank(a, b, tolerance=tolerance)
    assert residual(z, a, b) <= tolerance
    # The eigenvalues of X below this change the residual by less than the compression may.
    negligible = tolerance * np.linalg.norm(b, 2) ** 2 / (16 * np.linalg.norm(dense(a), 2))
    values = np.linalg.svd(lyapkit.lyapchol(a, b), compute_uv=False) ** 2
    assert z.shape[1] <= np.count_nonzero(values > negligible) + 1
    gram = z.T @ z
    assert np.all(np.diff(gram.diagonal()) <= 0)
    assert abs(np.triu(gram, 1)).max() < 1e-14 * gram[0, 0]


def test_compression_keeps_a_short_column_that_a_amplifies():
    a, b = sp.diags([-1.0, -1e14]), np.eye(2)
    assert residual(lyap_lowrank(a, b), a, b) <= 1e-10


def test_a_tolerance_below_rounding_warns():
    a, b = convection_diffusion(8), inputs(64)
    with pytest.warns(IllConditionedWarning, match="above the tolerance of 1.0e-30") as caught:
        z = lyap_lowrank(a, b, tolerance=1e-30)
    assert caught[0].filename == __file__
    assert residual(z, a, b) < 1e-13


def test_the_warning_gives_the_true_residual():
    # The iteration's own residual falls to the tolerance here, but that of Z does not.
    a, b, _, _ = scipy.signal.tf2ss(*scipy.signal.butter(8, 0.1))
    with pytest.warns(IllConditionedWarning) as caught:
        z = dlyap_lowrank(a, b)
    stated = float(re.search(r"residual of (\S+),", str(caught[0].message))[1])
    assert stated / 30 < residual(z, a, b, discrete=True) < 30 * stated


@pytest.mark.parametrize(("of_a", "of_e", "of_b"), [(600, 200, 700), (-900, 100, -600)])
def test_units_of_any_size(of_a, of_e, of_b):
    a, e, b = convection_diffusion(5), tridiagonal(25, 1, 4, 1), inputs(25)
    z = lyap_lowrank(a * 2.0**of_a, b * 2.0**of_b, E=e * 2.0**of_e)
    assert residual(np.ldexp(z, (of_a + of_e) // 2 - of_b), a, b, e) <= 1e-10


def test_overflow():
    with pytest.raises(OverflowError, match="too large"):
        lyap_lowrank(-1e-300, 1e300)


@pytest.mark.parametrize("kind", [sp.csr_array, sp.coo_matrix, sp.lil_matrix, sp.dia_array, list])
def test_kinds_of_input(kind):
    a, b = np.array([[-2, 1], [0, -3]], np.int8), np.array([[1], [2]], np.uint8)
    assert residual(lyap_lowrank(kind(a), kind(b)), a, b) <= 1e-10


def test_inputs_are_not_changed():
    # Unsorted, with a duplicate and a stored zero, all of which SciPy would tidy in place.
    a = sp.csc_matrix(([0.0, -1.0, -1.0, -3.0, 1.0], [1, 0, 0, 1, 0], [0, 3, 5]))
    b = np.ones((2, 1))
    arrays = a.data, a.indices, a.indptr, b
    before = [x.copy() for x in arrays]
    z = lyap_lowrank(a, b)
    assert all(map(np.array_equal, arrays, before))
    assert a.nnz == 5
    assert residual(z, a, b) <= 1e-10


@pytest.mark.parametrize(("n", "m"), [(0, 1), (3, 0), (3, 2)])
def test_an_empty_or_zero_right_side(n, m):
    assert lyap_lowrank(-np.eye(n), np.zeros((n, m))).shape == (n, 0)


def test_dependent_and_zero_columns():
    a, b = convection_diffusion(3), inputs(9) @ np.eye(2, 12, 1)[:, [0, 1, 2] * 4]
    assert residual(lyap_lowrank(a, b), a, b) <= 1e-10


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": sp.eye(2, 3)}, "A must be square"),
        ({"A": np.ones((2, 2, 2))}, "A must be one matrix"),
        ({"A": sp.csr_array([[1, np.nan], [0, 1]])}, r"A must be finite, but A\[0, 1\] = nan"),
        ({"E": sp.eye(3)}, "E must be 2x2"),
        ({"E": np.diag([1, np.inf])}, "E must be finite"),
        ({"B": np.ones(3)}, "B must have 2 rows"),
        ({"B": [1, np.nan]}, "B must be finite"),
        ({"trans": "T"}, "trans must be"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"tolerance": np.nan}, "tolerance must be"),
        ({"tolerance": "1e-8"}, "tolerance must be"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        lyap_lowrank(**{"A": -sp.eye(2), "B": np.ones(2)} | changes)


def insulated(points):
    a = sp.kronsum(*[tridiagonal(points, 1, -2, 1)] * 2)
    return a - sp.diags(np.ravel(a.sum(axis=1)))


@pytest.mark.parametrize(
    ("a", "discrete", "trans"),
    [
        (convection_diffusion(10) + 0.6 * sp.eye(100), False, False),
        (convection_diffusion(10) + (0.6 + 1j) * sp.eye(100), False, True),
        (-convection_diffusion(10), False, False),
        (insulated(10), False, False),
        (spring_chain(50, 0), False, False),
        (spring_chain(50, -1e-3), False, True),
        (sp.csc_matrix((5, 5)), False, False),
        (sp.diags([[0.0, 0, -1, -2], [1.0, 1, 1]], [0, 1]), False, False),
        (sp.diags([[1.0, 1, 0.5, 0.2], [0.1, 0.1, 0.1]], [0, 1]), True, False),
        (1.1 * sp.eye(100) + convection_diffusion(10) / 8, True, False),
        (sp.diags([0.5, 2j, 0.1]), True, True),
        (sp.diags([0.5, -1.0]), True, False),
    ],
)
def test_an_unstable_eigenvalue_is_named(a, discrete, trans):
    b = inputs(a.shape[0])
    with pytest.raises(UnstableError, match=r"A is not stable.*Stabilize") as caught:
        solve(discrete, a, b.T if trans else b, trans=trans)
    (value,) = caught.value.eigenvalues
    assert (abs(value) - 1 if discrete else value.real) > -1e-13
    assert abs(np.linalg.eigvals(dense(a)) - value).min() < 1e-9


@both_domains
@pytest.mark.parametrize(
    "e", [sp.diags([1.0] * 99 + [0.0]), sp.csc_matrix((100, 100)), insulated(10) / 0.7]
)
def test_singular_e(discrete, e):
    with pytest.raises(np.linalg.LinAlgError, match=r"E is singular.*Eliminate"):
        solve(discrete, -sp.eye(100) / 2, inputs(100), E=e)


def test_a_graded_e_is_not_singular():
    units = sp.diags(np.geomspace(1, 1e-20, 20))
    a, e, b = (
        units @ tridiagonal(20, 1, -3, 1),
        units @ tridiagonal(20, 1, 4, 1),
        units @ inputs(20),
    )
    assert residual(lyap_lowrank(a, b, E=e), a, b, e) <= 1e-10


@pytest.mark.parametrize(
    ("limit", "cause"), [("RANK_LIMIT", "more than 50 columns"), ("STEP_LIMIT", "after 50 steps")]
)
def test_a_solution_of_high_rank(monkeypatch, limit, cause):
    monkeypatch.setattr(adi, limit, 50)
    monkeypatch.setattr(adi, "ENTRY_LIMIT", 0)
    with pytest.raises(np.linalg.LinAlgError, match=f"not of low rank.*{cause}.*use lyapchol"):
        lyap_lowrank(spring_chain(500, 1e-4), inputs(1000))


def test_a_small_model_may_pass_the_rank_limit_and_the_advice_works(monkeypatch):
    monkeypatch.setattr(adi, "RANK_LIMIT", 50)
    a, b = spring_chain(60, 0.01), np.eye(120)[:, 60:].sum(axis=1, keepdims=True)
    z = lyap_lowrank(a, b)
    assert z.shape[1] > 50
    assert residual(z, a, b) <= 1e-10

    monkeypatch.setattr(adi, "ENTRY_LIMIT", 0)
    a, b = spring_chain(500, 0.02), np.eye(1000)[:, 500:].sum(axis=1, keepdims=True)
    with pytest.raises(np.linalg.LinAlgError, match="a larger tolerance") as caught:
        lyap_lowrank(a, b)
    tolerance = float(re.search(r"tolerance=(\S+)", str(caught.value))[1])
    assert residual(lyap_lowrank(a, b, tolerance=tolerance), a, b) <= tolerance


def test_divergence_without_an_eigenvalue_to_blame():
    # It is stable, but X is far beyond the range of doubles.
    a = tridiagonal(40, 1e5, -1, 0)
    with pytest.raises(np.linalg.LinAlgError, match=r"diverges.*units of the states"):
        lyap_lowrank(a, np.eye(40, 1))


def test_a_sparse_identity_for_b_is_refused_before_it_is_made_dense():
    with pytest.raises(np.linalg.LinAlgError, match="not of low rank: B has shape"):
        lyap_lowrank(-sp.eye(100_000), sp.eye(100_000))


def test_progress(monkeypatch):
    monkeypatch.setattr(lyapkit._core, "NOTICE_SECONDS", 0)
    fractions = []
    lyap_lowrank(convection_diffusion(10), inputs(100), progress=fractions.append)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert any(0.2 < fraction < 0.7 for fraction in fractions)


def test_ctrl_c(monkeypatch):
    monkeypatch.setattr(lyapkit._core, "NOTICE_SECONDS", 0)
    fractions = []

    def interrupt(fraction):
        fractions.append(fraction)
        if fraction > 0:
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            lyap_lowrank(convection_diffusion(10), inputs(100), progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert fractions[-1] < 0.5


def test_scipy_is_imported_only_by_a_call():
    code = "import sys, lyapkit; assert 'scipy' not in sys.modules; sys.modules['scipy'] = None; "
    command = [sys.executable, "-c", code + "lyapkit.lyap_lowrank(-1, 1)"]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    assert re.match("ImportError: .* need SciPy.*pip install scipy", errors.splitlines()[-1])
