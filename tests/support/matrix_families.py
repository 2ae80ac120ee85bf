"""Matrices that trouble QR codes. `FAMILIES` maps a name to a function of (n, rng)."""

import numpy as np
import scipy.linalg


def member(family, n, seed=0):
    """The seeded matrix of order n from the family with this name."""
    rng = np.random.default_rng([*family.encode(), n, seed])
    return np.array(FAMILIES[family](n, rng), dtype=float)


def gaussian(n, rng):
    return rng.standard_normal((n, n))


def orthogonal(n, rng):
    return np.linalg.qr(gaussian(n, rng))[0]


def rotated(a, rng):
    q = orthogonal(len(a), rng)
    return q @ a @ q.T


def permuted(a, rng):
    order = rng.permutation(len(a))
    return a[np.ix_(order, order)]


def cyclic_shift(n, rng):
    return np.roll(np.eye(n), 1, axis=0)


def jordan(n, eigenvalue):
    return eigenvalue * np.eye(n) + np.eye(n, k=1)


def companion(n, rng):
    return np.vstack([rng.standard_normal(n), np.eye(n - 1, n)])


def grcar(n, rng):
    return sum(np.eye(n, k=k) for k in range(4)) - np.eye(n, k=-1)


def frank(n, rng):
    return np.triu(n - np.maximum(*np.indices((n, n))), -1)


def graded(n, rng):
    """Entries fall from 1 at the top left to 1e-24 at the bottom right."""
    weights = np.logspace(0, -12, n)
    return weights[:, None] * gaussian(n, rng) * weights


def badly_balanced(n, rng):
    weights = np.logspace(0, -8, n)
    return weights[:, None] * gaussian(n, rng) / weights


def repeated(n, rng):
    """Three eigenvalues, with a full set of eigenvectors that are not orthogonal."""
    values = np.sort(rng.choice([-2.0, 1.0, 3.0], n))
    coupling = np.triu(gaussian(n, rng)) * (values[:, None] != values)
    return rotated(np.diag(values) + coupling, rng)


def clustered(n, rng):
    return rotated(np.diag(rng.choice([-1.0, 2.0], n)) + 1e-10 * gaussian(n, rng), rng)


def zero_rows(n, rng):
    return gaussian(n, rng) * (rng.random((n, 1)) < 0.7)


def block_diagonal(n, rng):
    orders = [part.size for part in np.array_split(np.arange(n), min(n, 3))]
    return scipy.linalg.block_diag(*(gaussian(order, rng) for order in orders))


def along_diagonal(block, n):
    """Copies of the block, the last of them cut to fit."""
    return np.kron(np.eye(n // len(block) + 1), block)[:n, :n]


def quasi_triangular(block):
    def family(n, rng):
        return along_diagonal(block, n) * rng.uniform(1, 2) + np.triu(gaussian(n, rng), 2)

    return family


def unreduced_blocks(n, rng):
    """Quasi-triangular, with arbitrary 2x2 blocks."""
    return np.triu(gaussian(n, rng)) + np.diag(rng.standard_normal(n - 1) * (np.r_[1:n] % 2), -1)


def symmetric(n, rng):
    a = gaussian(n, rng)
    return a + a.T


def skew_symmetric(n, rng):
    a = gaussian(n, rng)
    return a - a.T


def wilkinson(n, rng):
    return np.diag(abs(np.arange(n) - (n - 1) / 2)) + np.eye(n, k=1) + np.eye(n, k=-1)


def coupled_swaps(coupling, closing):
    """Swaps [[0, 1], [1, 0]] in a weakly coupled ring, on which Francis shifts stall."""

    def family(n, rng):
        a = along_diagonal([[0.0, 1.0], [1.0, 0.0]], n)
        joints = np.arange(2, n, 2)
        a[joints, joints - 1] = coupling
        a[joints - 1, joints] = 0.0 if closing else -coupling
        a[0, -1] += coupling if closing else 0.0
        return a

    return family


def stalling_block(n, rng):
    """Zero diagonal and eigenvalues in close pairs, badly balanced."""
    block = [[0, 90, 0, 300], [-4e9, 0, -300, 0], [0, -300, 0, 4e9], [0, 0, -90, 0]]
    return along_diagonal(block, n)


def scaled(factor):
    def family(n, rng):
        return factor * gaussian(n, rng) / n

    return family


FAMILIES = {
    "gaussian": gaussian,
    "cyclic_shift": cyclic_shift,
    "cyclic_shift_transposed": lambda n, rng: cyclic_shift(n, rng).T,
    "permutation": lambda n, rng: rng.permutation(np.eye(n)),
    "jordan_upper": lambda n, rng: jordan(n, -0.5),
    "jordan_lower": lambda n, rng: jordan(n, -0.5).T,
    "jordan_rotated": lambda n, rng: rotated(jordan(n, -0.5), rng),
    "jordan_perturbed": lambda n, rng: jordan(n, 0.0).T + 1e-12 * np.eye(n, k=n - 1),
    "companion": companion,
    "grcar": grcar,
    "frank": frank,
    "graded_down": graded,
    "graded_up": lambda n, rng: np.flip(graded(n, rng)),
    "badly_balanced": badly_balanced,
    "repeated": repeated,
    "repeated_pairs": lambda n, rng: rotated(along_diagonal([[-1, 4], [-1, -1]], n), rng),
    "clustered": clustered,
    "zero_rows": zero_rows,
    "zero_columns": lambda n, rng: zero_rows(n, rng).T,
    "upper_triangular": lambda n, rng: np.triu(gaussian(n, rng)),
    "lower_triangular": lambda n, rng: np.tril(gaussian(n, rng)),
    "permuted_triangular": lambda n, rng: permuted(np.triu(gaussian(n, rng)), rng),
    "block_diagonal": block_diagonal,
    "hessenberg": lambda n, rng: np.triu(gaussian(n, rng), -1),
    "standard_blocks": quasi_triangular([[-1, 3], [-2, -1]]),
    "nonstandard_blocks": unreduced_blocks,
    "defective_blocks": quasi_triangular([[3, 1], [-1, 1]]),
    "symmetric": symmetric,
    "wilkinson": wilkinson,
    "skew_symmetric": skew_symmetric,
    "skew_tridiagonal": lambda n, rng: np.eye(n, k=1) - np.eye(n, k=-1),
    "orthogonal": orthogonal,
    "rank_one": lambda n, rng: np.outer(*rng.standard_normal((2, n))),
    "ones": lambda n, rng: np.ones((n, n)),
    "zero": lambda n, rng: np.zeros((n, n)),
    "small_integers": lambda n, rng: rng.integers(-1, 2, (n, n)),
    "sparse": lambda n, rng: gaussian(n, rng) * (rng.random((n, n)) < 2 / n),
    "swap_ring": coupled_swaps(1e-9, closing=True),
    "swap_chain": coupled_swaps(1e-6, closing=False),
    "stalling_block": stalling_block,
    "norm_1e300": scaled(1e300),
    "norm_1e-300": scaled(1e-300),
    "subnormal": scaled(1e-310),
    "partly_subnormal": lambda n, rng: gaussian(n, rng) * rng.choice([1.0, 1e-315], (n, n)),
}
