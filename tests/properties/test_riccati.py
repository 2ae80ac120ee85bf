"""The Riccati solvers on any shape, weights and units, against references in high precision."""

import numpy as np

import lyapkit
from lyapkit import slycot
from properties.runs import for_examples, observe
from support.riccati import precise_solution, random_problem, relative_error


def problem(random, discrete, may_be_complex=True):
    n, m = random.randint(1, 6), random.randint(1, 4)
    unit = random.choice([1, 1, 1j]) if may_be_complex else 1
    p = random_problem(n, m, discrete, unit, seed=random.randrange(1000))
    d = np.array([2.0 ** random.randint(-12, 12) for _ in range(n)])
    cost, effort = (10.0 ** random.randint(-k, k) for k in (100, 4))
    return {
        "A": p["A"] * d / d[:, None],
        "B": effort * p["B"] / d[:, None],
        "Q": cost * p["Q"] * np.outer(d, d),
        "R": cost * p["R"],
        "S": cost * p["S"] * d[:, None] * random.randint(0, 1),
        "E": p["E"] * d / d[:, None] if random.randint(0, 1) else np.eye(n),
    }


def check(outcome, x_of, discrete, p):
    assert outcome.error is None
    assert not outcome.warnings
    x = x_of(outcome.result)
    assert np.array_equal(x, x.conj().T)
    assert relative_error(x, precise_solution(x, discrete, **p)[0]) < 1e-9


@for_examples(100)
def test_python_api(random):
    p = problem(random, discrete := random.choice([False, True]))
    check(observe(lyapkit.dare if discrete else lyapkit.care, **p), lambda r: r.X, discrete, p)


@for_examples(30)
def test_scipy(random):
    p = problem(random, discrete := random.choice([False, True]))
    solve = lyapkit.scipy.solve_discrete_are if discrete else lyapkit.scipy.solve_continuous_are
    check(observe(solve, *(p[k] for k in "ABQRES")), lambda x: x, discrete, p)


@for_examples(50)
def test_drop_in(random):
    dico = random.choice("CD")
    p = problem(random, discrete := dico == "D", may_be_complex=False)
    (A, B, Q, R, L, E), (n, m) = p.values(), p["B"].shape
    modes = dico, "B", "N", "U", "N", "N", "S", "R"
    check(observe(slycot.sg02ad, *modes, n, m, 0, A, E, B, Q, R, L), lambda r: r[1], discrete, p)
    del p["E"]
    check(observe(slycot.sb02od, n, m, A, B, Q, R, dico, L=L), lambda r: r[0], discrete, p)
    a, _, q, *_, g = slycot.sb02mt(n, m, B, R, A, Q, L, jobl="N")
    x = observe(slycot.sb02md, n, a, g, q, dico, "I").result[0]
    # Forming G rounds the data, to which X may be sensitive.
    assert relative_error(x, precise_solution(x, discrete, **p)[0]) < 1e-4
