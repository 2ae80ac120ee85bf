"""The sparse pencil of a continuous equation, to which a discrete one is converted."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lyapkit._common.errors import UnstableError, singular_e
from lyapkit._common.magnitudes import Array, exponent, shifted
from lyapkit._common.spectrum import show_eigenvalue
from lyapkit._low_rank.budget import Budget
from lyapkit._low_rank.sparse import Sparse, SparseLU, load_scipy, regular_lu, sparse_lu

# Tall matrices are taken in blocks of this many rows, for the cache, the memory and Ctrl-C.
_BLOCK_ROWS = 2048
# A shift this near the mirror image of a deflated pole would cost the solve two digits.
_CLEARANCE = 0.01


def row_blocks(order: int) -> list[slice]:
    return [slice(top, top + _BLOCK_ROWS) for top in range(0, order, _BLOCK_ROWS)]


class Pencil:
    """The `a` and `e` of a X eᴴ + e X aᴴ + B Bᴴ = 0, each scaled to entries near 1.

    A factor of its solution, times 2**power, is one for the equation that was given. Once poles
    are deflated, the equation is that of the other poles.
    """

    def __init__(
        self, a: Sparse, e: Sparse | None, discrete: bool, budget: Budget | None = None
    ) -> None:
        self._discrete, self._is_adjoint = discrete, False
        self.budget = budget or Budget()
        self.subject = "A" if e is None else "the pencil (A, E)"
        self.order: int = a.shape[0]
        self.is_real: bool = a.dtype.kind != "c"
        self._has_e = e is not None or discrete
        if discrete and e is not None and regular_lu(e) is None:
            raise singular_e()
        if e is None:
            e = load_scipy().sparse.identity(self.order, a.dtype, "csc")
        if discrete:
            # Cayley's transformation keeps X and B, and takes λ to 2 (λ − 1) / (λ + 1).
            a, e = a - e, a / 2 + e / 2
        of_a, of_e = exponent(a.data), exponent(e.data) if self._has_e else 0
        of_a += (of_a + of_e) % 2
        self.a, self.e = _scaled(a, -of_a), _scaled(e, -of_e)
        self.power, self._rate = -(of_a + of_e) // 2, of_a - of_e
        self._lu_of_e = regular_lu(self.e) if self._has_e else None
        if self._has_e and self._lu_of_e is None:
            raise self._unstable(complex(-1)) if discrete else singular_e()
        # The bases of the deflated poles, with leftᴴ e right = I.
        self.right = self.left = np.zeros((self.order, 0), a.dtype)
        self._deflated: Array = np.zeros(0)

    @cached_property
    def adjoint(self) -> "Pencil":
        """The pencil (aᴴ, eᴴ), which shares the budget and the LU of e."""
        from copy import copy  # here, as it would slow `import lyapkit`

        other = copy(self)
        vars(other).pop("_blocks", None)
        other.a, other.e = self.a.conj().T.tocsc(), self.e.conj().T.tocsc()
        other.right, other.left, other._is_adjoint = self.left, self.right, not self._is_adjoint
        other._deflated = self._deflated.conj()
        return other

    @cached_property
    def _blocks(self) -> list[tuple[slice, Sparse, Sparse]]:
        a, e = self.a.tocsr(), self.e.tocsr()
        return [(rows, a[rows], e[rows]) for rows in row_blocks(self.order)]

    @cached_property
    def is_a_singular(self) -> bool:
        return regular_lu(self.a) is None

    @property
    def deflated_count(self) -> int:
        return int(self.right.shape[1])

    def deflate(self, right: Array, left: Array) -> None:
        """Take out the poles of these invariant subspaces."""
        self.right, left = np.hstack([self.right, right]), np.hstack([self.left, left])
        self.left = np.linalg.solve(left.conj().T @ self.times_e(self.right), left.conj().T)
        self.left = self.left.conj().T
        self._deflated = np.linalg.eigvals(self.left.conj().T @ (self.a @ self.right))
        vars(self).pop("adjoint", None)

    def clear_of_deflated(self, shift: complex) -> complex:
        """This shift or one beside it, for which a + shift e is not nearly singular."""
        while (abs(self._deflated + shift) < _CLEARANCE * abs(shift.real)).any():
            shift += 2 * _CLEARANCE * shift.real
        return shift

    def stable_states(self, x: Array) -> Array:
        """x without its part along the deflated poles."""
        if not self.deflated_count:
            return x
        return np.asarray(x - self.right @ (self.left.conj().T @ self.times_e(x)))

    def stable_inputs(self, w: Array) -> Array:
        """w without the part that drives the deflated poles."""
        if not self.deflated_count:
            return w
        return np.asarray(w - self.times_e(self.right @ (self.left.conj().T @ w)))

    def times_e(self, x: Array) -> Array:
        return self.e @ x if self._has_e else x

    def solve_e(self, x: Array) -> Array:
        return x if self._lu_of_e is None else self._lu_of_e.solve(x, "NH"[self._is_adjoint])

    def e_products(self, x: Array) -> Iterator[Array]:
        """e x, in blocks of rows. x should be in C order, or each block copies it."""
        return (e @ x if self._has_e else x[rows] for rows, _, e in self._blocks)

    def products(self, x: Array) -> Iterator[tuple[slice, Array, Array]]:
        """The same blocks, as their rows, a x and e x."""
        for (rows, a, _), ex in zip(self._blocks, self.e_products(x), strict=True):
            yield rows, a @ x, ex

    def shifted_lu(self, shift: complex) -> SparseLU | None:
        """That of a + shift e, or None if −shift is an eigenvalue."""
        lu = sparse_lu(self.a + (shift if shift.imag else shift.real) * self.e)
        if lu is not None:
            self.budget.spend_on_lu(lu, bool(shift.imag) or not self.is_real)
        return lu

    def own_eigenvalue(self, given: complex) -> complex:
        """The eigenvalue of (a, e) for one of the equation that was given."""
        value = 2 * (given - 1) / (given + 1) if self._discrete else given
        return complex(shifted(np.array(value, complex), -self._rate))

    def unstable(self, eigenvalue: complex) -> UnstableError:
        """The error for an eigenvalue of (a, e), in terms of the equation that was given."""
        with np.errstate(all="ignore"):
            value = shifted(np.array(eigenvalue, complex), self._rate)
            value = (2 + value) / (2 - value) if self._discrete else value
        return self._unstable(complex(value.conj() if self._is_adjoint else value))

    def _unstable(self, eigenvalue: complex) -> UnstableError:
        region = "inside the unit circle" if self._discrete else "in the open left half-plane"
        return UnstableError(
            f"{self.subject} is not stable: its eigenvalue {show_eigenvalue(eigenvalue)} is not "
            f"{region} by more than its rounding error. Stabilize the model by feedback or a "
            "shift, or reduce it by balanced_truncation, which keeps a few such modes",
            (eigenvalue,),
        )


def _scaled(matrix: Sparse, power: int) -> Sparse:
    matrix = matrix.copy()
    matrix.data = shifted(matrix.data, power)
    return matrix
