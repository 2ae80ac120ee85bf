"""The equation that a seed and an index stand for."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg

from support import matrix_families
from support.matrix_families import gaussian, orthogonal, rotated
from support.problems import pair_block
from support.residuals import Scaled, gram, op, product

SHARES = {
    "sb03md57": 0.32, "sb03md": 0.04, "sb03od": 0.36,
    "sg03ad": 0.08, "sg03bd": 0.08, "sb04md": 0.06, "sb04qd": 0.06,
}  # fmt: skip
ORDERS = {(1, 6): 0.64, (7, 16): 0.29, (17, 32): 0.05, (33, 79): 0.016, (80, 140): 0.004}


@dataclass
class Case:
    """The sum of left @ X @ right over `terms` equals `rhs`."""

    routine: str
    arguments: dict
    """By slycot's names. The arrays are read-only."""
    terms: list[tuple[np.ndarray, np.ndarray]]
    rhs: Scaled
    pencil: tuple[np.ndarray, np.ndarray] | None = None
    """A and E, which `arguments` may hold only in factors."""
    origins: list[str] = field(default_factory=list)

    @property
    def is_factored(self):
        return self.routine in ("sb03od", "sg03bd")

    def __str__(self):
        modes = (f"{k}={v!r}" for k, v in self.arguments.items() if isinstance(v, str))
        rows, columns = self.rhs.mantissa.shape
        return f"{self.routine}({', '.join(modes)}), {rows}x{columns}, {', '.join(self.origins)}"


def awkward_pairs(n, rng):
    """Quasi-triangular, with pairs that are nearly real or far from normal."""
    s = np.triu(gaussian(n, rng)) * rng.choice([0.0, 1e-8, 0.3, 1.0])
    np.fill_diagonal(s, rng.standard_normal(n))
    for k in range(rng.integers(2), n - 1, rng.integers(2, 4)):
        imaginary, skew = 10 ** rng.uniform(-16, 1), 10 ** rng.choice([0, rng.uniform(-6, 6)])
        s[k : k + 2, k : k + 2] = pair_block(s[k, k], imaginary, skew)
    return s


def dependent_rows(n, rng):
    """Exactly singular, and otherwise stable."""
    a = rng.integers(-3, 4, (n, n)) - 3 * math.isqrt(n) * np.eye(n)
    a[-1] = a[: min(2, n - 1)].sum(axis=0)
    return a


def lightly_damped(n, rng):
    a = matrix_families.skew_symmetric(n, rng)
    return a - np.diag(rng.random(n)) * 10 ** rng.uniform(-12, -1)


FAMILIES = matrix_families.FAMILIES | {
    "awkward_pairs": awkward_pairs,
    "awkward_pairs_rotated": lambda n, rng: rotated(awkward_pairs(n, rng), rng),
    "dependent_rows": dependent_rows,
    "lightly_damped": lightly_damped,
    "diagonal": lambda n, rng: np.diag(rng.standard_normal(n)),
    "stiff": lambda n, rng: rotated(np.diag(-np.logspace(0, rng.uniform(1, 14), n)), rng),
}
FAMILY_NAMES = [*FAMILIES, *["gaussian"] * 10, *["awkward_pairs"] * 4]

MASS_MATRICES = {
    "identity": lambda n, rng: np.eye(n),
    "gaussian": gaussian,
    "orthogonal": orthogonal,
    "definite": lambda n, rng: rotated(np.diag(rng.uniform(0.1, 1, n)), rng),
    "triangular": lambda n, rng: np.eye(n) + np.triu(gaussian(n, rng), 1) / n,
    "diagonal": lambda n, rng: np.diag(rng.choice([-1, 1], n) * 10 ** rng.uniform(-4, 0, n)),
    "ill_conditioned": lambda n, rng: (
        orthogonal(n, rng) * np.logspace(0, -rng.uniform(2, 12), n) @ orthogonal(n, rng)
    ),
    "zero_row": lambda n, rng: gaussian(n, rng) * (np.arange(n) != rng.integers(n))[:, None],
}

RIGHT_SIDES = {
    "gaussian": lambda shape, rng: rng.standard_normal(shape),
    "identity": lambda shape, rng: np.eye(*shape),
    "ones": lambda shape, rng: np.ones(shape),
    "sparse": lambda shape, rng: rng.standard_normal(shape) * (rng.random(shape) < 0.3),
    "graded": lambda shape, rng: rng.standard_normal(shape) * np.logspace(0, -20, shape[1]),
    "rank_one": lambda shape, rng: np.outer(*map(rng.standard_normal, shape)),
}
RIGHT_SIDE_NAMES = [*RIGHT_SIDES, *["gaussian"] * 4]


def draw(seed, index):
    dice = _Dice(np.random.default_rng([seed, index]))
    routine = dice.weighted(SHARES)
    case = (_sylvester if routine.startswith("sb04") else _lyapunov)(routine, dice)
    case.origins = dice.origins
    for value in case.arguments.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return case


def exponent(matrix):
    return math.frexp(np.abs(matrix).max(initial=0.0))[1]


def _lyapunov(routine, dice):
    n, dico, fact, trans = dice.order(), dice.pick("CD"), dice.pick("NNF"), dice.pick("NT")
    is_factored, has_e = routine in ("sb03od", "sg03bd"), routine.startswith("sg")
    is_stable = dice.chance(0.85 if is_factored else 0.5)
    a, e = dice.coefficient(n, dico, is_stable), np.eye(n)
    if has_e:
        name = dice.pick(list(MASS_MATRICES))
        dice.origins.append(f"E {name}")
        e = np.ldexp(MASS_MATRICES[name](n, dice.rng), dice.power(400))
        if dico == "C" and abs(exponent(a) + exponent(e)) > 1000:
            e = np.ldexp(e, -exponent(e))
        if is_stable:
            a = e @ a
    elif dico == "C" and abs(exponent(a)) < 100:
        a = np.ldexp(a, dice.power(900))
    elif not is_stable and abs(exponent(a)) < 100:
        a = np.ldexp(a, dice.power(400))

    s, t, q, z = a, e, *np.zeros((2, n, n))
    if fact == "F":
        s, t, q, z = _schur_form(a, e if has_e else None, dice)
        a, e = q @ s @ z.T, (q @ t @ z.T if has_e else e)
    left_a, left_e = op(a, trans).T, op(e, trans).T
    if dico == "C":
        terms = [(left_a, left_e.T), (left_e, left_a.T)]
    else:
        terms = [(left_a, left_a.T), (-left_e, left_e.T)]

    arguments = {"A": s, "dico": dico, "fact": fact}
    arguments |= {"E": t, "Q": q, "Z": z} if has_e else {"Q" if is_factored else "U": q}
    if is_factored:
        m = dice.pick([1, 1, 2, n, n + 3, int(dice.rng.integers(n + 1))])
        b = op(dice.right_side((m, n), terms, degree=2), trans)
        arguments |= {"n": n, "m": m, "B": b, "trans": trans}
        return Case(routine, arguments, terms, product(-1.0, gram(b, trans)), (a, e))
    c = np.triu(dice.right_side((n, n), terms))
    rhs = product(c + np.triu(c, 1).T)
    arguments["job"] = dice.pick("XXXSB")
    if has_e:
        uplo = dice.pick("UL")
        arguments |= {"N": n, "X": c if uplo == "U" else c.T, "uplo": uplo, "trans": trans}
    else:
        arguments |= {"C": c, "trana": dice.pick("TC") if trans == "T" else trans}
        arguments |= {"n": n} if routine == "sb03md" else {}
    return Case(routine, arguments, terms, rhs, (a, e))


def _schur_form(a, e, dice):
    """S, T, Q and Z. A standard Schur form of A gets a new basis half of the time."""
    if e is None:
        s, q = scipy.linalg.schur(a)
        if dice.chance(0.5):
            q = orthogonal(len(a), dice.rng)
        return s, None, q, q
    while True:
        s, t, *_, q, z, _, info = scipy.linalg.lapack.dgges(lambda *_: 0, a, e)
        if info == 0:
            return s, t, q, z
        turn = orthogonal(len(a), dice.rng)  # LAPACK's QZ has stalled
        a, e = a @ turn, e @ turn


def _sylvester(routine, dice):
    n, m, dico = dice.order(), dice.order(), "C" if routine == "sb04md" else "D"
    is_stable = dice.chance(0.5)
    a, b = dice.coefficient(n, dico, is_stable), dice.coefficient(m, dico, is_stable)
    if max(abs(exponent(a)), abs(exponent(b))) < 100:
        power = dice.power(900)
        a, b = np.ldexp(a, power), np.ldexp(b, power if dico == "C" else -power)
    terms = [(a, np.eye(m)), (np.eye(n), b)] if dico == "C" else [(a, b), (np.eye(n), np.eye(m))]
    c = dice.right_side((n, m), terms)
    return Case(routine, {"n": n, "m": m, "A": a, "B": b, "C": c}, terms, product(c))


class _Dice:
    """Random choices, and a note of those that the arguments do not show."""

    def __init__(self, rng):
        self.rng, self.origins = rng, []

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def weighted(self, shares):
        return list(shares)[np.searchsorted(np.cumsum([*shares.values()])[:-1], self.rng.random())]

    def order(self):
        return int(self.rng.integers(*self.weighted(ORDERS), endpoint=True))

    def power(self, widest):
        """An exponent, which is zero nine times in ten."""
        return int(self.rng.integers(-widest, widest)) if self.chance(0.1) else 0

    def coefficient(self, n, dico, is_stable):
        name = self.pick(FAMILY_NAMES)
        a = np.array(FAMILIES[name](n, self.rng), dtype=float)
        if not is_stable:
            self.origins.append(name)
            return a
        margin = 10 ** self.rng.uniform(-16, -1) if self.chance(0.2) else self.rng.uniform(0.05, 1)
        self.origins.append(f"{name} made stable by {margin:.0e}")
        power = exponent(a)
        a = np.ldexp(a, -power)
        eigenvalues = np.linalg.eigvals(a)
        if dico == "D":
            return a / (max(np.abs(eigenvalues).max(), 1e-3) * (1 + margin))
        return np.ldexp(a - (eigenvalues.real.max() + margin) * np.eye(n), power)

    def right_side(self, shape, terms, degree=1):
        """A C, or a B if `degree` is 2, whose solution is not lost to underflow."""
        name = self.pick(RIGHT_SIDE_NAMES)
        gain = max(exponent(left) + exponent(right) for left, right in terms) // degree
        power = min(max(self.power(1000), gain - 850), 1000)
        self.origins.append(f"right side {name} times 2**{power}")
        return np.ldexp(RIGHT_SIDES[name](shape, self.rng), power)
