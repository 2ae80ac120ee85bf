"""Test pencils."""

import numpy as np


def stable_pencil(n, dico, condition=10.0, seed=0):
    """Dense A and E with many complex eigenvalues, where E has the given condition number."""
    rng = np.random.default_rng([n, seed])
    left, right = (np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(2))
    e = left * np.geomspace(1, 1 / condition, n) @ right
    g = rng.standard_normal((n, n))
    g *= 0.9 / np.linalg.norm(g, 2)
    if dico == "D":
        return e @ g, e
    # E⁻¹A is similar to a matrix with a negative definite symmetric part.
    return left @ (g - np.eye(n)) @ right, e
