"""`care` and `dare` against closed forms and Newton's method in high precision."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag, eigvals
from scipy.signal import butter

import lyapkit
from lyapkit import NoSolutionError, care, dare
from support.riccati import precise_solution, random_problem, relative_error

DOUBLE_INTEGRATOR = np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]])


def check(discrete, most=1e-13, options=(), **matrices):
    found = (dare if discrete else care)(**matrices, **dict(options))
    x, gain = precise_solution(found.X, discrete, **matrices)
    assert_array_equal(found.X, found.X.conj().T)
    assert max(relative_error(found.X, x), relative_error(found.gain, gain)) < most
    return found


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("given", ["ABQR", "ABQRS", "ABQRE", "ABQRSE"])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 1), (4, 7), (11, 3)])
def test_random_problems(n, m, given, unit, dico):
    p = {k: x for k, x in random_problem(n, m, dico == "D", unit).items() if k in given}
    _, eigenvalues, gain = check(dico == "D", **p)
    gaps = abs(eigenvalues[:, None] - eigvals(p["A"] - p["B"] @ gain, p.get("E")))
    assert max(gaps.min(0).max(), gaps.min(1).max()) < 1e-9


@pytest.mark.parametrize("unit", [1, 1j])
def test_order_that_takes_threads_and_blocks(unit, dico):
    A, B, Q, R, S, E = random_problem(83, 20, dico == "D", unit).values()
    X, eigenvalues, K = (dare if dico == "D" else care)(A, B, Q, R, S=S, E=E)
    loop, cost = A - B @ K, Q - S @ K - (S @ K).conj().T + K.conj().T @ R @ K
    expected = (lyapkit.dlyap if dico == "D" else lyapkit.lyap)(loop, cost, E=E, trans=True)
    assert relative_error(X, expected) < 1e-11
    assert (abs(eigenvalues) < 1 if dico == "D" else eigenvalues.real < 0).all()


def test_problems_that_have_troubled_users():
    X = care([[0, 1], [9.81, 0]], [0, 1], 1e15 * np.eye(2), 1).X
    assert X[0, 1] == pytest.approx(3.162278641168531e7, rel=1e-14)
    assert_allclose(dare(*DOUBLE_INTEGRATOR, np.eye(2)).X, np.diag([1, 2]), atol=1e-15)
    assert dare(1, [1, 1], 1, np.diag([1, -4])).X.item() == pytest.approx(1.758305739211792, 1e-14)
    Q = np.array([[9, 6], [6, 4]])
    assert_allclose(care([[4, 3], [-4.5, -3.5]], [1, -1], Q, 1).X, (1 + 2**0.5) * Q, rtol=1e-14)


@pytest.mark.parametrize("weight", [1e-290, 1e-8, 1e8, 1e290])
def test_gain_does_not_depend_on_the_unit_of_cost(weight, dico):
    solve, (A, B, Q, R, S, _) = (
        dare if dico == "D" else care,
        random_problem(6, 2, dico == "D").values(),
    )
    plain, scaled = solve(A, B, Q, R, S=S), solve(A, B, weight * Q, weight * R, S=weight * S)
    assert_allclose(scaled.gain, plain.gain, rtol=1e-12)
    assert_allclose(scaled.X / weight, plain.X, rtol=1e-12)


@pytest.mark.parametrize("q", [1e-40, 1e-20, 1e20, 1e40])
def test_double_integrator_with_any_weight(q):
    assert_allclose(care(*DOUBLE_INTEGRATOR, np.diag([q, 0])).gain, [[q**0.5, 2**0.5 * q**0.25]])


@pytest.mark.parametrize("singular_r", [False, True])
def test_states_in_mixed_units(singular_r, dico):
    discrete = dico == "D"
    A, B, Q, R, *_ = random_problem(7, 2, discrete).values()
    if singular_r and discrete:
        R = 0 * R
    elif singular_r:
        Q = 0 * Q
        A = A + 0.6 * np.eye(7)
    d = 2.0 ** np.arange(-30, 40, 10)
    plain = check(discrete, A=A, B=B, Q=Q, R=R)
    scaled = (dare if discrete else care)(A * d / d[:, None], B / d[:, None], Q * np.outer(d, d), R)
    assert relative_error(scaled.X / np.outer(d, d), plain.X) < 1e-9


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(
    "kind", ["zero Q", "undetectable", "indefinite Q", "indefinite R", "ill-conditioned R"]
)
def test_weights_of_every_kind(kind, unit, dico):
    A, B, Q, R, *_ = random_problem(5, 3, dico == "D", unit).values()
    A = np.triu(A, 1) + np.diag([2, 0.3, -0.4, 1.5, -0.1])
    if kind == "zero Q":
        Q = 0 * Q
    elif kind == "undetectable":
        Q[0] = Q[:, 0] = 0
    elif kind == "indefinite Q":
        Q = np.diag([1, 1, -1e-3, 1, 1])
    elif kind == "indefinite R":
        R = np.diag([1, 1, -1e4])
    else:
        basis = np.linalg.qr(R)[0]
        R = basis * [1, 1e-6, 1e-12] @ basis.conj().T
        R = (R + R.conj().T) / 2
    check(dico == "D", 1e-11, A=A, B=B, Q=Q, R=R)


def test_singular_a_and_r_in_discrete_time():
    A, B, Q, *_ = random_problem(5, 2, True).values()
    A[:, :2] = 0
    for R in np.eye(2), np.diag([1.0, 0]), np.zeros((2, 2)):
        check(True, A=A, B=B, Q=Q, R=R)


def test_solution_that_is_zero():
    assert not care(-np.eye(3), np.ones(3), np.zeros((3, 3))).X.any()
    # The cost is the square of an output that the input can cancel.
    X, _, gain = care([[-1, 2], [0, -3]], [1, 1], [[9, 3], [3, 1]], 49, S=[21, 7])
    assert abs(X).max() < 1e-20
    assert_allclose(gain, [[3 / 7, 1 / 7]])


def test_anti_stabilizing_solution(dico):
    assert care(1, 1, 3, stabilizing=False).X.item() == pytest.approx(-1)
    A, B, Q, R, *_ = random_problem(4, 2, dico == "D").values()
    X, eigenvalues, K = (dare if dico == "D" else care)(A, B, Q, R, stabilizing=False)
    assert (abs(eigenvalues) > 1 if dico == "D" else eigenvalues.real > 0).all()
    left = A.T @ X @ (A - B @ K) - X if dico == "D" else A.T @ X + X @ (A - B @ K)
    assert abs(left + Q).max() < 1e-11 * abs(X).max()


@pytest.mark.parametrize("options", [{"refine": True}, {"balance": False}, {"progress": print}])
def test_options(options, dico):
    check(dico == "D", 1e-15, options, **random_problem(5, 2, dico == "D"))


def test_stacks_broadcast():
    A, B, Q, *_ = random_problem(3, 2, False).values()
    a, r = np.stack([A, A.T])[:, None], np.array([1, 2, 4], np.float32)[:, None, None] * np.eye(2)
    found = care(a, B, Q, r)
    assert [x.shape for x in found] == [(2, 3, 3, 3), (2, 3, 3), (2, 3, 2, 3)]
    for i, j in np.ndindex(2, 3):
        for whole, own in zip(found, care(a[i, 0], B, Q, r[j]), strict=True):
            assert_array_equal(whole[i, j], own)


def test_empty_matrices():
    X, _, gain = care(-np.eye(2), np.zeros((2, 0)), np.eye(2))
    assert_allclose(X, np.eye(2) / 2)
    assert gain.shape == (0, 2)
    assert [x.shape for x in dare(*(np.zeros((0, k)) for k in (0, 2, 0)))] == [(0, 0), (0,), (2, 0)]


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize(
    ("solve", "A", "B", "Q", "words", "eigenvalue"),
    [
        (care, np.diag([-1, 2]), [1, 0], np.eye(2), "cannot be stabilized", 2),
        (care, np.diag([-1, 0]), [1, 0], np.eye(2), "cannot be stabilized", 0),
        (care, 3 * np.eye(2), [1, 1], np.eye(2), "cannot be stabilized", 3),
        (dare, np.diag([0.5, -2]), [1, 0], np.eye(2), "cannot be stabilized", -2),
        (care, np.diag([-1, 0]), [1, 1], np.diag([1, 0]), "imaginary axis", 0),
        (care, [[0, 1], [-1, 0]], [0, 1], np.zeros((2, 2)), "imaginary axis", 1j),
        (care, -np.eye(2), np.eye(2), np.diag([1, -5]), "imaginary axis", 2j),
        (dare, np.diag([0.5, 1]), [1, 1], np.zeros((2, 2)), "unit circle", 1),
    ],
)
def test_no_solution_has_its_cause(solve, A, B, Q, words, eigenvalue, rotated):
    t, inverse = (
        (np.array([[2, 1], [1, 1]]), np.array([[1, -1], [-1, 2]])) if rotated else [np.eye(2)] * 2
    )
    with pytest.raises(NoSolutionError, match=words) as caught:
        solve(inverse @ A @ t, inverse @ B, t.T @ Q @ t)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, np.linalg.LinAlgError)
    assert min(abs(error.eigenvalues[0] - x) for x in (eigenvalue, np.conj(eigenvalue))) < 1e-6


@pytest.mark.parametrize(("order", "cutoff"), [(5, 6e3), (4, 1e5), (8, 100), (3, 1e8)])
def test_filter_with_a_very_stiff_closed_loop(order, cutoff):
    numerator, denominator = butter(order, cutoff, analog=True)
    a = np.eye(order, k=1)
    a[:, 0] = -denominator[1:]
    found = check(
        False, 1e-9, A=a, B=numerator * np.eye(order)[:, -1:], Q=np.eye(order), R=np.eye(1)
    )
    assert found.eigenvalues.real.max() < 0


@pytest.mark.parametrize(("link", "r"), [(1, 1), (0.7, 3), (1, 0), (1j, 1)])
@pytest.mark.parametrize("n", [*range(9, 21), 43, 51])
def test_delay_line_needs_no_gain(n, link, r):
    x, _, gain = dare(link * np.eye(n, k=1), np.eye(n)[-1], np.eye(n), r)
    assert_allclose(x, np.diag(np.cumsum(abs(link) ** (2.0 * np.arange(n)))), atol=1e-13)
    assert abs(gain).max() < 1e-15


@pytest.mark.parametrize("n", [3, 4, 9, 10])
def test_consensus_is_on_the_boundary(n):
    with pytest.raises(NoSolutionError, match="unit circle"):
        dare(np.eye(n), np.eye(n), n * np.eye(n) - 1)
    steps = np.diff(np.eye(n), axis=0)
    with pytest.warns(lyapkit.IllConditionedWarning, match="imaginary axis"):
        x = lyapkit.scipy.solve_continuous_are(
            np.zeros((n, n)), np.eye(n), steps.T @ steps, np.eye(n)
        )
    assert_allclose(x @ x, steps.T @ steps, atol=1e-12)


def test_slow_stable_mode_is_not_blamed():
    with pytest.raises(NoSolutionError, match="imaginary axis"):
        care(block_diag(DOUBLE_INTEGRATOR[0], -1e-3, -1e4), [0, 1, 0, 1], np.diag([0, 1, 0, 0]))


def test_errors_name_their_index():
    with pytest.raises(NoSolutionError, match="at index 2") as caught:
        care(np.array([-1.0, -2, 3])[:, None, None], 0, 1)
    assert caught.value.index == (2,)
    with pytest.raises(OverflowError, match="too large"):
        care(1e10, 1, 0, 1e300)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"B": np.ones((2, 3))}, "B must have 3 rows.*is B transposed"),
        ({"S": np.ones((2, 3))}, "S must be 3x2.*is S transposed"),
        ({"R": np.eye(3)}, "R must be 2x2"),
        ({"R": 1}, "R must be 2x2"),
        ({"R": [[0]]}, "R must be 2x2"),
        ({"R": 0}, "R is singular"),
        ({"Q": np.eye(2)}, "Q must be 3x3"),
        ({"Q": None}, "Q must hold numbers"),
        ({"E": np.eye(2)}, "E must be 3x3"),
        ({"Q": np.tri(3)}, r"Q must be Hermitian, but Q\[0, 1\] = 0.0 and Q\[1, 0\] = 1.0"),
        ({"R": 1j * np.eye(2)}, "R must be Hermitian"),
        ({"R": np.ones((2, 2))}, "R is singular"),
        ({"E": np.ones((3, 3))}, "E is singular"),
        ({"stabilizing": "U"}, "stabilizing must be True or False"),
        *(
            ({k: np.full((3, 3 if k in "AQE" else 2), np.nan)}, f"{k} must be finite")
            for k in "ABQSE"
        ),
        ({"R": np.diag([1, np.inf])}, "R must be finite"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        care(**random_problem(3, 2, False) | change)


def test_weight_that_is_symmetric_to_its_own_precision():
    q = np.array([[2, 1], [1 + 2e-7, 3]], np.float32)
    assert_allclose(
        care(-np.eye(2), np.eye(2), q).X, care(-np.eye(2), np.eye(2), q.round()).X, 1e-6
    )


def test_progress_can_stop_a_solve(monkeypatch):
    monkeypatch.setattr(lyapkit._core, "NOTICE_SECONDS", 0)
    A, B, Q, *_ = random_problem(60, 20, False).values()
    for discrete, weight in (False, None), (True, np.zeros((20, 20))):
        for last in 0, 3, 10:
            calls = iter(range(last))
            with pytest.raises(StopIteration):
                (dare if discrete else care)(A, B, Q, weight, progress=lambda _, c=calls: next(c))


@pytest.mark.parametrize("zero", [0, 0.0, np.float32(0), np.array(0)], ids=repr)
@pytest.mark.parametrize(
    ("solve", "name"), [(care, "Q"), (care, "S"), (dare, "Q"), (dare, "R"), (dare, "S")]
)
def test_a_scalar_zero_is_a_zero_matrix(solve, name, zero):
    p = random_problem(3, 2, solve is dare, 1)
    p["S"] = 0 * p["S"]
    expected = solve(**p | {name: 0 * p[name]})
    for found, own in zip(solve(**p | {name: zero}), expected, strict=True):
        assert_array_equal(found, own)


def test_free_inputs_that_reach_every_state_leave_only_the_first_cost():
    Q = [[4, 6], [6, 9]]
    with pytest.warns(lyapkit.IllConditionedWarning, match="gain is not unique"):
        X = dare(np.diag([0.8, 0.7]), [[3, 3], [2, 1]], Q, 0).X
    assert_allclose(X, Q, rtol=1e-8)
