"""A limit on the work of the low-rank route, for a call that has the dense one to fall back on.

Work is counted in about nanoseconds of one core. It is modelled and not timed, so that the route,
and with it the result, can be reproduced. The weights are fitted to meshes and chains of masses.
"""

import math

import numpy as np

from lyapkit._low_rank.sparse import SparseLU


class NotConverged(np.linalg.LinAlgError):
    """The iteration has diverged or reached a limit. The dense route may still succeed."""


class Budget:
    def __init__(self, limit: float = math.inf) -> None:
        self.limit, self.spent = limit, 0.0

    def spend(self, work: float) -> None:
        self.spent += work
        self.require(0)

    def require(self, work: float) -> None:
        """Raise unless this much is left."""
        if self.spent + work > self.limit:
            raise NotConverged("the dense route is likely to be the faster one")

    def spend_on_lu(self, lu: SparseLU, is_complex: bool) -> None:
        order = lu.shape[0]
        self.spend(6e5 + (1 + is_complex) * (400 * order + lu.nnz * (20 + 0.2 * lu.nnz / order)))

    def spend_on_solve(self, lu: SparseLU, columns: int) -> None:
        self.spend(5e4 + columns * (30 * lu.shape[0] + 1.5 * lu.nnz))

    def spend_on_basis(self, order: int, columns: int) -> None:
        """For orthogonalizing, projecting on the basis, and decomposing the small matrix."""
        self.spend(5e5 + columns * (30 * order + columns * (0.3 * order + 2 * columns)))
