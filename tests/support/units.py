"""Well scaled models, and units that disguise them."""

import numpy as np


def tridiagonal(n, diagonal, below=1.0, above=1.0):
    return diagonal * np.eye(n) + below * np.eye(n, k=-1) + above * np.eye(n, k=1)


def ramp(n, bits):
    """A column from 2**-bits to 2**bits. Balancing, by powers of two, cannot undo it exactly."""
    return np.exp2(np.linspace(-bits, bits, n))[:, None]


def shuffled(n, bits, seed):
    return np.random.default_rng(seed).permutation(ramp(n, bits))


def disguised(matrix, d):
    return None if matrix is None else d * matrix / d.T
