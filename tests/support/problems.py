"""Seeded random problems, dense so that no coupling between blocks is zero by luck."""

import functools
import zlib
from typing import NamedTuple

import numpy as np
import scipy.linalg

from support.residuals import op


class Coefficient(NamedTuple):
    """A matrix, and the two arguments that stand for it in a call with the chosen FACT."""

    matrix: np.ndarray
    given: np.ndarray
    vectors: np.ndarray | None


def generator(*key):
    """A random generator that depends on the key alone, not on which tests ran before."""
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def stable_matrix(n, dico, seed=0):
    """A dense, well-conditioned stable matrix, most of whose eigenvalues are complex."""
    a = generator("stable", n, seed).standard_normal((n, n))
    a *= 0.8 / np.abs(np.linalg.eigvals(a)).max()
    return a - 1.2 * np.eye(n) if dico == "C" else a


@functools.cache
def coefficient(n, dico, fact, seed=0):
    """`stable_matrix`, ready for a call. It is shared between tests, and so read-only."""
    result = as_coefficient(stable_matrix(n, dico, seed), fact)
    for array in result:
        if array is not None:
            array.flags.writeable = False
    return result


def as_coefficient(a, fact):
    return Coefficient(a, *scipy.linalg.schur(a)) if fact == "F" else Coefficient(a, a, None)


def symmetric(n, seed=0):
    c = generator("symmetric", n, seed).standard_normal((n, n))
    return c + c.T


def input_matrix(m, n, trans="N", seed=0):
    """A matrix B such that op(B) is m by n."""
    return op(generator("input", m, n, seed).standard_normal((m, n)), trans)


def pair_block(real, imaginary, skew=1.0):
    """A standardised 2 by 2 block with eigenvalues real ± i·imaginary, normal if skew is 1."""
    return np.array([[real, imaginary * skew], [-imaginary / skew, real]])


def stable_blocks(orders, dico, seed=0):
    """Stable diagonal blocks of the given orders, each 1 or 2."""
    rng = generator("blocks", tuple(orders), seed)
    centre = -1.2 if dico == "C" else 0.0
    blocks = []
    for order in orders:
        real = centre + rng.uniform(-0.6, 0.6)
        pair = pair_block(real, rng.uniform(0.1, 0.5), rng.uniform(0.5, 2.0))
        blocks.append(pair if order == 2 else np.array([[real]]))
    return blocks


def quasi_triangular(blocks, coupling=0.5, seed=0):
    """The given diagonal blocks, with random entries everywhere above them."""
    s = scipy.linalg.block_diag(*blocks)
    n = len(s)
    in_block = scipy.linalg.block_diag(*[np.ones_like(block) for block in blocks]) != 0
    above = np.triu(generator("coupling", n, seed).standard_normal((n, n)))
    return np.where(in_block, s, above * coupling / np.sqrt(n))


def pair_orders(n, offset):
    """Block orders that start a pair at `offset` and at every second row after it."""
    pairs, rest = divmod(n - offset, 2)
    return [1] * offset + [2] * pairs + [1] * rest


def bidiagonal(n, diagonal, above=1.0):
    return diagonal * np.eye(n) + above * np.eye(n, k=1)
