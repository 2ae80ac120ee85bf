"""The drop-in, in every mode and on any input: what docs/slycot.md promises."""

import math

import numpy as np
import pytest

from lyapkit import slycot
from lyapkit.slycot.exceptions import (
    SlycotArithmeticError,
    SlycotParameterError,
    SlycotResultWarning,
)
from properties import matrices
from properties.matrices import magnified, rarely
from properties.runs import for_examples, observe
from properties.storage import arguments, values
from properties.wide import HUGE, TINY, Lyapunov, Sylvester, gram, narrow, norm, power_of_two, wide


def real_arguments(random, **given):
    """Now and then one has an imaginary part."""
    if rarely(random, 40):
        name = random.choice([name for name, matrix in given.items() if matrix is not None])
        given[name] = given[name] * 1j
    return arguments(random, sparse=False, **given)


def coefficients(random, n, dico, fact, has_e):
    """A, E, Q and Z. With fact='F' they are mostly Schur factors."""
    a, e = matrices.pencil(random, [(n, n)] * 2, False, dico == "D", has_e)
    rng = matrices.generator(random)
    q, z = (wide(np.linalg.qr(rng.standard_normal((n, n)))[0]) for _ in range(2))
    if fact == "F" and not rarely(random, 20):
        a, e = matrices.quasi_triangular(rng, a), np.triu(e) if has_e else None
    return {"A": a, "E": e, "Q": q, "Z": z if has_e else None}


def read(argument, shape, part=np.asarray):
    """The part of an argument that counts, or None unless it is plainly acceptable."""
    array = values(argument)
    if array.shape != shape or not np.isfinite(array).all() or array.imag.any():
        return None
    return wide(part(array.real))


def symmetric_from(uplo):
    return lambda matrix: matrices.hermitian(matrix if uplo == "U" else matrix.T)


def is_quasi_triangular(a):
    below = a.diagonal(-1) != 0
    return not np.tril(a, -2).any() and not (below[1:] & below[:-1]).any()


class Coefficients:
    """The arguments A, E, Q and Z, read before a call can overwrite them."""

    def __init__(self, given, n, dico, fact, trans):
        has_e = given["E"] is not None
        a, e, q, z = (None if given[x] is None else read(given[x], (n, n)) for x in "AEQZ")
        self.is_legal = all(x is not None for x in ((a, e, q, z) if has_e else (a, q)))
        z = z if has_e else q
        if self.is_legal and fact == "F":
            self.is_legal = is_quasi_triangular(a) and not (has_e and np.tril(e, -1).any())
            self.is_legal &= all(norm(gram(x) - np.eye(n)) < 1e-14 for x in (q, z))
        if not self.is_legal:
            return
        self.has_blocks = fact == "F" and a.diagonal(-1).any()
        if fact == "F":
            a, e = q @ a @ z.T, q @ e @ z.T if has_e else None
        self.a, self.e = a, e
        self.operator = Lyapunov(a, e, dico == "D", trans == "N")

    def may_have_infinite_eigenvalue(self):
        """In float64, and to within the backward error of a Schur form."""
        if self.e is None or not self.e.any():
            return self.e is not None
        least = np.linalg.svd(narrow(self.e / norm(self.e)), compute_uv=False)[-1]
        negligible = len(self.e) * TINY + 2 * norm(self.a) / HUGE
        return least <= 2 * self.operator.tolerance + negligible / norm(self.e)

    def check_schur_form(self, s, q, t=None, z=None):
        z, tolerance = q if z is None else z, self.operator.tolerance
        assert is_quasi_triangular(s)
        for matrix, form in [(self.a, s)] + ([] if t is None else [(self.e, t)]):
            error = norm(wide(q) @ wide(form) @ wide(z).T - matrix)
            assert error <= 2 * tolerance * norm(matrix) + len(s) * TINY, "not a Schur form"


def check_doubtful_call(outcome):
    """Some arguments are spoilt where they are not read, and so may pass."""
    assert all(isinstance(each, SlycotResultWarning) for each in outcome.warnings), outcome
    if outcome.error:
        assert isinstance(outcome.error, SlycotParameterError | SlycotArithmeticError), outcome
    elif not outcome.warnings:
        solution = outcome.result[{7: 2, 11: 4}.get(len(outcome.result), 0)]
        assert np.isfinite(solution).all()


def check_signals(outcome, system, q, *, is_factor=False):
    """Tell whether there is a result to check."""
    operator = system.operator
    assert len(outcome.warnings) <= 1
    for signal in filter(None, [outcome.error, *outcome.warnings]):
        text, kind = str(signal), type(signal)
        if "Schur form overflows" in text:
            has_cause = kind is SlycotParameterError and operator.form_may_overflow
        elif "no scale factor" in text:
            limit = (HUGE / TINY / 8) ** (1 + is_factor)
            has_cause = kind is SlycotArithmeticError and operator.may_exceed(q, limit)
        elif "did not converge" in text:
            has_cause = kind is SlycotArithmeticError and not operator.is_well_conditioned
        elif "real eigenvalues" in text:
            has_cause = kind is SlycotArithmeticError and is_factor and system.has_blocks
        elif "infinite eigenvalue" in text:
            assert kind is SlycotArithmeticError
            assert is_factor
            has_cause = system.may_have_infinite_eigenvalue() and not operator.is_clearly_stable
        elif "is not stable" in text or (is_factor and outcome.error and "no inverse" in text):
            expected = SlycotResultWarning if system.e is None else SlycotArithmeticError
            assert kind is expected
            assert is_factor
            assert not operator.is_clearly_stable, f"no cause for {signal!r}"
            assert outcome.error or np.isnan(outcome.result[0]).all()
            return False
        else:
            has_cause = isinstance(signal, SlycotResultWarning) and not operator.is_well_conditioned
        assert has_cause, f"no cause for {signal!r}"
    return outcome.error is None


def check_scale(scale, solution):
    assert math.frexp(scale)[0] == 0.5
    assert scale == 1 or (scale < 1 and norm(solution) > power_of_two(1000))


def check_solution(system, job, c, x, scale, sep, ferr, warned):
    if job != "S":
        check_scale(scale, x)
        assert np.array_equal(x, x.T)
        system.operator.check_solution(x, -scale * c, warned)
    if job != "X":
        system.operator.check_separation(sep)
    assert 0 <= ferr < np.inf


def symmetric_problem(random, has_e):
    n = matrices.order(random)
    modes = [random.choice(letters) for letters in ("CD", "XXBS", "NF", "NT" if has_e else "NTC")]
    c = magnified(random, matrices.right_side(random, (n, n), False))
    given = real_arguments(random, C=c, **coefficients(random, n, modes[0], modes[2], has_e))
    return n, modes, given, Coefficients(given, n, modes[0], *modes[2:])


@pytest.mark.parametrize("solve", [slycot.sb03md57, slycot.sb03md])
@for_examples(150)
def test_lyapunov(solve, random):
    n, modes, given, system = symmetric_problem(random, has_e=False)
    a, u, c = given["A"], given["Q"], given["C"]
    if solve is slycot.sb03md57:
        outcome = observe(solve, a, u, c, *modes)
    else:
        outcome = observe(solve, n, c, a, u, *modes)
        assert type(outcome.warnings.pop(0)) is DeprecationWarning
    c = read(c, (n, n), symmetric_from("U"))
    if not system.is_legal or c is None:
        if outcome.error or modes[1] != "S":
            check_doubtful_call(outcome)
    elif check_signals(outcome, system, c):
        *factors, x, scale, sep, ferr, w = outcome.result
        check_solution(system, modes[1], c, x, scale, sep, ferr, outcome.warnings)
        system.operator.check_eigenvalues(w)
        if factors:
            system.check_schur_form(*factors)


@for_examples(250)
def test_generalized_lyapunov(random):
    n, modes, given, system = symmetric_problem(random, has_e=True)
    uplo = random.choice("UL")
    outcome = observe(slycot.sg03ad, *modes, uplo, n, *(given[name] for name in "AEQZC"))
    c = read(given["C"], (n, n), symmetric_from(uplo))
    if not system.is_legal or c is None:
        if outcome.error or modes[1] != "S":
            check_doubtful_call(outcome)
    elif check_signals(outcome, system, c):
        s, t, q, z, x, scale, sep, ferr, *spectrum = outcome.result
        check_solution(system, modes[1], c, x, scale, sep, ferr, outcome.warnings)
        system.check_schur_form(s, q, t, z)
        assert np.isfinite(spectrum).all()


def may_be_overwritten(arrays):
    return all(
        isinstance(x, np.ndarray)
        and x.dtype == float
        and x.flags.f_contiguous
        and x.flags.writeable
        for x in arrays
    )


@pytest.mark.parametrize("solve", [slycot.sb03od, slycot.sg03bd])
@for_examples(250)
def test_factor(solve, random):
    n, has_e = matrices.order(random), solve is slycot.sg03bd
    m = random.choice([1, 2, n, n + 2, 0])
    dico, fact, trans = (random.choice(letters) for letters in ("CD", "NF", "NT"))
    rows = n if m < n and rarely(random, 4) else m
    shape = (rows, n) if trans == "N" else (n, rows)
    b = magnified(random, matrices.right_side(random, shape, False))
    given = real_arguments(random, B=b, **coefficients(random, n, dico, fact, has_e))
    system = Coefficients(given, n, dico, fact, trans)
    arrays = [given[name] for name in ("AEQZ" if has_e else "AQ")]
    outputs = arrays if fact == "N" and may_be_overwritten(arrays) else ()
    outcome = observe(solve, n, m, *arrays, given["B"], dico, fact, trans, may_change=outputs)
    b = read(given["B"], shape, lambda b: (b if trans == "N" else b.T)[:m])
    if not system.is_legal or b is None:
        check_doubtful_call(outcome)
    elif check_signals(outcome, system, gram(b), is_factor=True):
        u, scale, w = outcome.result
        check_scale(scale, u)
        assert not np.tril(u, -1).any()
        assert (u.diagonal() >= 0).all()
        system.operator.check_factor(u if trans == "N" else u.T, gram(scale * b), outcome.warnings)
        system.operator.check_eigenvalues(w, form_error=2 * TINY)  # alpha and beta can underflow


@pytest.mark.parametrize("solve", [slycot.sb04md, slycot.sb04qd])
@for_examples(150)
def test_sylvester(solve, random):
    n, m, discrete = matrices.order(random), matrices.order(random), solve is slycot.sb04qd
    shapes = {"A": (n, n), "B": (m, m), "C": (n, m)}
    given = real_arguments(
        random,
        A=magnified(random, matrices.coefficient(random, (n, n), False, 0 if discrete else -1)),
        B=magnified(random, matrices.coefficient(random, (m, m), False, -1)),
        C=magnified(random, matrices.right_side(random, (n, m), False)),
    )
    outcome = observe(solve, n, m, *given.values())
    a, b, c = (read(given[name], shape) for name, shape in shapes.items())
    if a is None or b is None or c is None:
        if outcome.error:
            check_doubtful_call(outcome)
        else:
            assert np.isfinite(outcome.result).all()
        return
    operator, q = (Sylvester(-a, b, True), c) if discrete else (Sylvester(a, b, False), -c)
    assert not (outcome.warnings and operator.is_well_conditioned), f"no cause for {outcome}"
    if outcome.error is None:
        operator.check_solution(outcome.result, q, outcome.warnings)
    else:
        assert type(outcome.error) is SlycotArithmeticError, outcome
        if "too large" in str(outcome.error):
            assert operator.may_exceed(q, HUGE), f"no cause for {outcome.error!r}"
        else:
            assert "singular" in str(outcome.error), outcome
            assert not operator.is_well_conditioned, f"no cause for {outcome.error!r}"
