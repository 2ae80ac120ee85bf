"""Matrices of any structure and magnitude. Each list of choices starts with the simplest."""

import numpy as np

from properties.wide import HUGE, power_of_two, wide
from support.libraries import LEAF_SIZE

_ORDERS = [1, 2, 3, 4, 5, 6] * 6 + [0, 9, LEAF_SIZE + 1]
_EDGES = [0, 1023, 1018, 1000, 960, 540, 512, 480, 400, 200, 100, 53, 40]
_EDGES += [-edge for edge in _EDGES[1:]] + [-1040, -1060, -1072]


def order(random):
    return random.choice(_ORDERS)


def flag(random):
    return random.choice([False, True])


def rarely(random, one_in):
    return random.choice(range(one_in)) == one_in - 1


def generator(random):
    return np.random.default_rng(random.randint(0, 2**32))


def exponent(random):
    """Anywhere in the range, and often beside a threshold of the scaling."""
    if flag(random):
        return random.choice(range(-1074, 1024))
    return random.choice(_EDGES) + random.choice([0, 1, -1, -2])


def gaussian(rng, shape, is_complex):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if is_complex else real


def benign(rng, shape, is_complex, centre):
    """Within 0.4 of `centre` times the identity."""
    g = gaussian(rng, shape, is_complex)
    size = np.linalg.norm(g, 2, axis=(-2, -1), keepdims=True) if g.size else 1
    return centre * np.eye(shape[-1]) + 0.4 * g / size


def quasi_triangular(rng, matrix):
    """The upper triangle, with some 2x2 blocks that hold complex pairs."""
    result = np.triu(matrix)
    for j in range(0, matrix.shape[-1] - 1, 2):
        if rng.random() < 0.6:
            result[..., j + 1, j] = -result[..., j, j + 1] * rng.random()
            result[..., j + 1, j + 1] = result[..., j, j]
    return result


def coefficient(random, shape, is_complex, centre):
    """Square matrices. Most have their eigenvalues near `centre`."""
    rng = generator(random)
    near, identity = benign(rng, shape, is_complex, centre), np.eye(shape[-1])
    g = gaussian(rng, shape, is_complex)
    transposed = g.conj().swapaxes(-1, -2)
    kinds = {
        "benign": lambda: near,
        "triangular": lambda: np.triu(near),
        "lower": lambda: np.tril(near),
        "diagonal": lambda: near * identity,
        "blocks": lambda: quasi_triangular(rng, near),
        "hessenberg": lambda: np.triu(near, -1),
        "hermitian": lambda: (near + near.conj().swapaxes(-1, -2)) / 2,
        "sparse": lambda: near * np.maximum(identity, rng.random(shape) < 0.3),
        "jordan": lambda: (centre or 0.5) * identity + g * np.eye(shape[-1], k=1),
        "dense": lambda: g,
        "integers": lambda: np.round(g) + 2 * centre * identity,
        "undamped": lambda: g - transposed - 2.0 ** -rng.integers(70) * identity,
        "unitary": lambda: np.linalg.qr(g)[0] * (1 - 2.0 ** -rng.integers(70)),
        "rank one": lambda: g[..., :1] * g[..., :1, :],
        "zero": lambda: 0 * g,
    }
    return kinds[random.choice(["benign"] * 5 + list(kinds))]()


def right_side(random, shape, is_complex):
    rng = generator(random)
    g = gaussian(rng, shape, is_complex)
    kind = random.choice(["dense"] * 4 + ["sparse", "integers", "ones", "zero"])
    if kind == "sparse":
        return g * (rng.random(shape) < 0.3)
    return {"dense": g, "integers": np.round(2 * g), "ones": 0 * g + 1, "zero": 0 * g}[kind]


def magnified(random, matrix, power=None):
    """The matrix times powers of two, as a longdouble within the range of float64."""
    kind = random.choice(
        ["none"] * 3 + ["whole"] * 3 + ["similar", "rows", "columns", "both", "wild", "couplings"]
    )
    rows, columns = matrix.shape[-2:]
    powers = 0
    if kind not in ("none", "whole"):
        rng, spread = generator(random), random.choice([10, 30, 100, 300, 500, 1070])
        left, right, each = (
            rng.integers(-spread, spread + 1, shape)
            for shape in ((rows, 1), (1, columns), matrix.shape)
        )
        powers = {
            "similar": (left - (left.T if rows == columns else right)) // 2,
            "rows": left,
            "columns": right,
            "both": (left + right) // 2,
            "wild": each,
            "couplings": each * (1 - np.eye(rows, columns, dtype=int)),
        }[kind]
    if power is None:
        power = exponent(random) if kind == "whole" or rarely(random, 6) else 0
    result = wide(matrix) * power_of_two(powers + power)
    for part in (result.real, result.imag) if np.iscomplexobj(result) else (result,):
        np.clip(part, -HUGE, HUGE, out=part)
    return result


def pencil(random, shapes, is_complex, discrete, has_e):
    """A and E, or A and None. The two often share their scale, which keeps a stable pair so."""
    power = exponent(random) if has_e and rarely(random, 3) else None
    a = coefficient(random, shapes[0], is_complex and flag(random), 0 if discrete else -1)
    if not has_e:
        return magnified(random, a), None
    e = coefficient(random, shapes[1], is_complex and flag(random), 1)
    return magnified(random, a, power), magnified(random, e, power)


def hermitian(matrix):
    upper = np.triu(matrix, 1)
    return upper + upper.conj().swapaxes(-1, -2) + matrix.real * np.eye(matrix.shape[-1])


def leading_shapes(random, count):
    """Leading axes that broadcast together. Mostly there are none."""
    if not rarely(random, 6):
        return [()] * count
    whole = random.choice([(2,), (1,), (3,), (2, 2), (2, 1, 2), (0,), (2, 0)])
    ones = tuple(length if flag(random) else 1 for length in whole)
    return [random.choice([whole, (), ones, whole[1:]]) for _ in range(count)]
