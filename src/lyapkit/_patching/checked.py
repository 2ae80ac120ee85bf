"""The Python API as the clients need it: its checked results, with slycot's classes of signals."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from lyapkit._accuracy.verdict import collecting
from lyapkit._common.errors import (
    IllConditionedWarning,
    NoSolutionError,
    SingularEquationError,
    UnstableError,
)
from lyapkit._common.magnitudes import Array
from lyapkit._equations.cholesky import dlyapchol, lyapchol
from lyapkit._equations.lyapunov import dlyap, lyap
from lyapkit._equations.riccati import solve_riccati
from lyapkit._equations.sylvester import dsylvester, sylvester
from lyapkit._systems.functions import hankel_singular_values, linfnorm
from lyapkit._systems.state_space import gramian_of
from lyapkit.slycot._riccati.forms import riccati_info
from lyapkit.slycot.exceptions import (
    SingularEquationWarning,
    SlycotArithmeticError,
    SlycotParameterError,
    SlycotResultWarning,
)

__all__ = [
    "UnstableError",
    "factor",
    "gramian",
    "hankel_singular_values",
    "linfnorm",
    "slycot_signals",
    "solve_lyapunov",
    "solve_riccati",
    "solve_sylvester",
]


class SingularError(SingularEquationWarning, SlycotArithmeticError):
    """Programs catch a singular equation by any of these classes, depending on its form."""


class UnsolvableError(SlycotArithmeticError, np.linalg.LinAlgError):
    """A Riccati equation without a solution raises the first with slycot, and else the second."""


class InaccurateResultWarning(SlycotResultWarning, IllConditionedWarning):
    """Filters for slycot's warning and for the Python API's both apply."""


def solve_lyapunov(A: Array, Q: Array, E: Array | None, discrete: bool) -> Array:
    return (dlyap if discrete else lyap)(A, Q, E=E)


def solve_sylvester(A: Array, B: Array, C: Array, discrete: bool) -> Array:
    return (dsylvester if discrete else sylvester)(A, B, C)


def factor(A: Array, B: Array, E: Array | None, discrete: bool) -> Array:
    return (dlyapchol if discrete else lyapchol)(A, B, E=E)


def gramian(A: Array, B: Array, E: Array | None, discrete: bool) -> Array:
    """From B itself: the rounding of BB' alone can cost an ill-conditioned model its digits."""
    return gramian_of(factor(A, B, E, discrete))


@contextlib.contextmanager
def slycot_signals(singular_info: int = 0) -> Iterator[None]:
    """Recasts what the block raises or warns. It must stand directly in a diverted function."""
    with collecting() as messages:
        try:
            yield
        except UnstableError as error:
            # python-control's class and words, which programs look for.
            raise ValueError("Oops, the system is unstable!") from error
        except SingularEquationError as error:
            raise SingularError(str(error), None, singular_info) from error
        except NoSolutionError as error:
            raise UnsolvableError(str(error), riccati_info("sb02md", error)) from error
        except (np.linalg.LinAlgError, OverflowError) as error:
            raise SlycotArithmeticError(str(error), 0) from error
        except ValueError as error:
            raise SlycotParameterError(str(error), -1) from error
    for message in messages:
        # Past this frame, contextlib, the replacement and the diverted function.
        warnings.warn(InaccurateResultWarning(message, None, 1), stacklevel=5)
