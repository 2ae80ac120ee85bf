"""Newton's method for Riccati equations in 400 bits, and the plants to try it on."""

import numpy as np
from flint import acb, acb_mat, arb_mat, ctx
from scipy.linalg import expm

from support.models import MODEL_FOLDER, missing_model


def _narrow(matrix):
    return np.array([complex(x.mid()) for x in matrix.entries()]).reshape(matrix.nrows(), -1)


def _adjoint(matrix):
    return (matrix.conjugate() if isinstance(matrix, acb_mat) else matrix).transpose()


def _size(matrix):
    return max(abs(acb(x).mid()) for x in matrix.entries()).mid()


def _stein(a, q):
    """X = Aᴴ X A + Q by Smith's doubling, which converges exactly if A is stable."""
    for _ in range(200):
        q, a = (q + _adjoint(a) * q * a).mid(), (a * a).mid()
        if _size(a) < 1e-50:
            return q
        assert _size(a) < 1e200, "the closed loop is not stable"
    raise AssertionError("the closed loop is not stable")


def precise_solution(x, discrete, A, B, Q, R, S=None, E=None):
    """The stabilizing X and its gain. Newton's method starts from x, which must stabilize."""
    n, m = np.shape(B)
    S, E = np.zeros((n, m)) if S is None else S, np.eye(n) if E is None else E
    is_complex = any(map(np.iscomplexobj, (A, B, Q, R, S, E)))
    with ctx.workprec(400):
        kind = acb_mat if is_complex else arb_mat
        x, a, b, q, r, s, e, one = (
            kind(np.asarray(each, complex if is_complex else float).tolist())
            for each in (x, A, B, Q, R, S, E, np.eye(n))
        )

        def solve(left, right):
            return left.mid().solve(right.mid(), algorithm="approx")

        def gain_of(x):
            if discrete:
                return solve(r + _adjoint(b) * x * b, _adjoint(b) * x * a + _adjoint(s))
            return solve(r, _adjoint(b) * x * e + _adjoint(s))

        for _ in range(40):
            k = gain_of(x)
            loop, cost = a - b * k, q - s * k - _adjoint(s * k) + _adjoint(k) * r * k
            if discrete:
                inverse, factor = solve(e, one), 1
            else:  # the Cayley transform
                shift = (_size(loop) / _size(e)).sqrt().mid()
                inverse, loop, factor = solve(loop - e * shift, one), loop + e * shift, 2 * shift
            x, before = (
                _stein((loop * inverse).mid(), _adjoint(inverse) * cost * inverse * factor),
                x,
            )
            if _size(x - before) <= 1e-11 * _size(x) and _size(gain_of(x) - k) <= 1e-11 * _size(k):
                found = _narrow(x), _narrow(gain_of(x))
                return found if is_complex else tuple(each.real for each in found)
    raise AssertionError("Newton's method did not converge")


def relative_error(found, exact):
    return np.linalg.norm(found - exact) / (np.linalg.norm(exact) or 1)


def random_problem(n, m, discrete, unit=1, seed=0):
    """A, B, Q, R, S and E. [Q S; Sᴴ R] is definite, and A is not stable."""
    rng = np.random.default_rng([seed, n, m])

    def draw(rows, columns):
        parts = rng.standard_normal((2, rows, columns)) / np.sqrt(max(rows, columns))
        return parts[0] if unit == 1 else (parts[0] + 1j * parts[1]) / np.sqrt(2)

    root = np.eye(n + m) + draw(n + m, n + m) / 3
    cost = root @ root.conj().T
    cost = (cost + cost.conj().T) / 2
    a = 1.1 * draw(n, n) if discrete else draw(n, n) - np.eye(n) / 2
    matrices = a, draw(n, m), cost[:n, :n], cost[n:, n:], cost[:n, n:], np.eye(n) + draw(n, n) / 9
    return dict(zip("ABQRSE", matrices, strict=True))


def regulated_plants(discrete):
    """The name, A and B of each COMPleib plant (Leibfritz), sampled at half its fastest rate."""
    if not (path := MODEL_FOLDER / "compleib.npz").is_file():
        missing_model(path)
    with np.load(path) as stored:
        for name in (key[:-2] for key in stored if key.endswith(".A")):
            a, b = (stored[f"{name}.{key}"].astype(float) for key in "AB")
            if discrete:
                n, m = b.shape
                step = 0.5 / max(abs(np.linalg.eigvals(a)).max(), 0.1)
                held = expm(step * np.block([[a, b], [np.zeros((m, n + m))]]))
                a, b = held[:n, :n], held[:n, n:]
            yield name, a, b


def limit_solution(A, B, Q, R):
    """The discrete X as costs that are added to Q and R vanish, by doubling in 800 bits."""
    with ctx.workprec(800):
        a, b, x, r, one, small = (
            arb_mat(each.tolist()) for each in (A, B, Q, R, np.eye(len(A)), 1e-50 * np.eye(len(R)))
        )
        g, x = b * (r + small).solve(b.transpose(), algorithm="approx"), x + one * 1e-100
        for _ in range(200):
            w = (one + g * x).mid().solve(one, algorithm="approx")
            step = a.transpose() * x * w * a
            a, g, x = (a * w * a).mid(), (g + a * w * g * a.transpose()).mid(), (x + step).mid()
            if _size(a) < 1e-80:
                return _narrow(x).real
    raise AssertionError("the doubling did not converge")
