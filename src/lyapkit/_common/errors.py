"""What the Python API raises and warns."""

from numpy.linalg import LinAlgError


class _EigenvalueError(LinAlgError):
    def __init__(
        self, message: str, eigenvalues: tuple[complex, ...] = (), index: tuple[int, ...] = ()
    ) -> None:
        super().__init__(message)
        self.eigenvalues = eigenvalues
        self.index = index


class SingularEquationError(_EigenvalueError):
    """The equation has no unique solution.

    `eigenvalues` holds the pair that makes it so, and `index` its place in a stack, or ().
    """

    __module__ = "lyapkit"


class UnstableError(_EigenvalueError):
    """A factor was asked for, but A or the pencil is not stable.

    `eigenvalues` holds the least stable one, and `index` its place in a stack, or (). A singular E
    raises a subclass, whose eigenvalue is infinite.
    """

    __module__ = "lyapkit"


class SingularEError(UnstableError):
    """E is singular. That says nothing of stability, but programs catch UnstableError for it."""


def singular_e() -> SingularEError:
    """Its eigenvalue is the infinite one that a singular E gives the pencil."""
    return SingularEError(
        "E is singular: to working precision, the model has algebraic constraints. Eliminate them "
        "first, and pass the states that remain",
        (complex("inf"),),
    )


class NoSolutionError(_EigenvalueError):
    """A Riccati equation has no stabilizing solution, or no anti-stabilizing one if that is sought.

    `eigenvalues` holds the mode that cannot be stabilized or the eigenvalue on the boundary, if one
    of those is the cause. `index` is the place in a stack, or ().
    """

    __module__ = "lyapkit"
    _kind = "unknown"


class IllConditionedWarning(RuntimeWarning):
    """The result may have fewer than eight correct digits. The message says about how many."""

    __module__ = "lyapkit"
