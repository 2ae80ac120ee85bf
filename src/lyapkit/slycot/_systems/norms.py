"""The norms of `slycot.analysis`."""

from contextlib import suppress
from typing import SupportsInt, TypeAlias

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from lyapkit._accuracy import driver
from lyapkit._common.errors import UnstableError
from lyapkit._common.magnitudes import EPS
from lyapkit._common.spectrum import show_eigenvalue
from lyapkit._core import SchurSystem, matrix_argument, mode_argument, size_argument
from lyapkit._systems.gramians.h2_norm import H2Norm
from lyapkit._systems.peak_gain import peak_gain
from lyapkit._systems.poles import Poles
from lyapkit._systems.reading import Model
from lyapkit._systems.schur_system import in_schur_form, margins
from lyapkit._systems.splitting import Split
from lyapkit.slycot._arguments import tolerance_argument
from lyapkit.slycot._translator import InfoTable, Translator
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotParameterError

_Mode: TypeAlias = str | bytes
_AB13BD_INFO: InfoTable = {UnstableError: 3, LinAlgError: 1, OverflowError: 1}
_AB13DD_INFO: InfoTable = {UnstableError: 1, LinAlgError: 2, OverflowError: 2}


def _norm(model: Model) -> float:
    return float(driver.run(H2Norm(model=model)))


def _controllable_part(model: Model, tolerance: float) -> Model:
    """The model in an orthonormal basis of B, A B and so on, which the staircase method finds."""
    basis, block = np.zeros((len(model.a), 0)), model.b
    while block.size and basis.shape[1] < len(model.a):
        for _ in range(2):  # a second pass of Gram–Schmidt restores orthogonality
            block = block - basis @ (basis.T @ block)
        u, values, _ = np.linalg.svd(block, full_matrices=False)
        basis, block = (
            np.hstack([basis, u[:, values > tolerance]]),
            model.a @ u[:, values > tolerance],
        )
        # Later blocks are A times unit vectors, whose rounding error is about n ε ‖A‖.
        tolerance = len(model.a) * EPS * float(np.linalg.norm(model.a, 1))
    return model._replace(a=basis.T @ model.a @ basis, b=basis.T @ model.b, c=model.c @ basis)


def _norm_if_unstable(system: SchurSystem, may_be_unstable: bool, tolerance: float) -> float:
    model = system.model
    unstable, stable, _, growth, found = driver.run(Split(poles=Poles.of(system)))
    if tolerance <= 0:  # the rounding of B in the Schur basis, as the split has magnified it
        tolerance = len(model.a) * EPS * growth * np.linalg.norm(found.system.matrices()[1], 1)
    unstable = _controllable_part(unstable, tolerance)
    if not len(unstable.a):
        return _norm(stable)
    poles = np.linalg.eigvals(unstable.a)
    own = margins(poles, model.discrete)
    if own.max() >= 0 or found.is_near[found.nearest(poles)].any():
        pole = show_eigenvalue(complex(poles[abs(own).argmin()]))
        raise SlycotArithmeticError(f"the controllable pole {pole} is on the boundary", 3)
    if not may_be_unstable:
        pole = show_eigenvalue(complex(poles[own.argmin()]))
        raise SlycotArithmeticError(f"the system is not stable: it has the pole {pole}", 6)
    # The two parts are orthogonal, and the unstable one has the norm of its mirror image.
    if not model.discrete:
        return float(np.hypot(_norm(stable), _norm(unstable._replace(a=-unstable.a))))
    inverse = np.linalg.inv(unstable.a)
    mirror = unstable._replace(a=inverse, b=inverse @ unstable.b, c=unstable.c @ inverse)
    return float(np.hypot(_norm(stable._replace(d=model.d - unstable.c @ mirror.b)), _norm(mirror)))


def finite_norm(model: Model, may_be_unstable: bool, tolerance: float, stacklevel: int) -> float:
    """The H₂ or L₂ norm. If it is infinite, a `SlycotArithmeticError` gives the cause."""
    if not model.discrete and model.d.any():
        raise SlycotArithmeticError("D must be zero in continuous time, or the norm is infinite", 5)
    with Translator(_AB13BD_INFO, stacklevel):
        system = in_schur_form(model)
        with suppress(UnstableError):
            return float(driver.run(H2Norm(model=model, system=system)))
        return _norm_if_unstable(system, may_be_unstable, tolerance)


def ab13bd(
    dico: _Mode,
    jobn: _Mode,
    n: SupportsInt,
    m: SupportsInt,
    p: SupportsInt,
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike,
    tol: float | None = 0.0,
) -> float:
    """Find the H₂ or the L₂ norm of a system.

    Parameters
    ----------
    dico : {'C', 'D'}
        Continuous or discrete time.
    jobn : {'H', 'L'}
        The H₂ norm, or the L₂ norm, which allows unstable poles.
    n, m, p : int
    A, B, C, D : array_like
        Of shapes (n, n), (n, m), (p, n) and (p, m). D must be zero in continuous time.
    tol : float
        A mode that is not stable is dropped if its part of B is below this. By default that is the
        level of rounding.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        `info` is 3 for a pole on the boundary, 5 if D is not zero in continuous time, and 6 for an
        unstable pole with ``jobn='H'``.

    Warns
    -----
    SlycotResultWarning
        The norm may have fewer than eight correct digits.

    See Also
    --------
    lyapkit.h2norm : The method and its cost.

    Examples
    --------
    >>> ab13bd("C", "H", 1, 1, 1, [[-2]], [[2]], [[4]], [[0]])
    4.0
    """
    discrete = mode_argument(dico, "dico", 1, b"CD") == "D"
    may_be_unstable = mode_argument(jobn, "jobn", 2, b"HL") == "L"
    n, m, p = size_argument(n, "n", 3), size_argument(m, "m", 4), size_argument(p, "p", 5)
    a, b = matrix_argument(A, "A", 6, n, n), matrix_argument(B, "B", 8, n, m)
    c, d = matrix_argument(C, "C", 10, p, n), matrix_argument(D, "D", 12, p, m)
    model = Model(a, b, c, d, None, discrete)
    return finite_norm(model, may_be_unstable, tolerance_argument("tol", 15, tol), stacklevel=3)


def ab13dd(
    dico: _Mode,
    jobe: _Mode,
    equil: _Mode,
    jobd: _Mode,
    n: SupportsInt,
    m: SupportsInt,
    p: SupportsInt,
    A: ArrayLike,
    E: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike,
    tol: float | None = 1e-10,
) -> tuple[float, float]:
    """Find the peak gain of a system, which need not be stable, and its frequency.

    Parameters
    ----------
    dico : {'C', 'D'}
        Continuous or discrete time. In discrete time the frequency is an angle up to π.
    jobe, jobd : {'G', 'I'}, {'D', 'Z'}
        'I' if E is the identity, and 'Z' if D is zero. That matrix is then not read.
    equil : {'S', 'N'}
        It has no effect: the model is always scaled first.
    n, m, p : int
    A, E, B, C, D : array_like
    tol : float
        Below 1. It has no effect: the gain has eight correct digits, or the call warns.

    Returns
    -------
    gpeak, fpeak : float
        For a pole on the boundary, `inf` and its frequency, unless B or C is zero.

    Raises
    ------
    SlycotParameterError
        An argument is illegal.
    SlycotArithmeticError
        E is singular (`info` is 1).

    See Also
    --------
    lyapkit.linfnorm : The method and its cost.

    Examples
    --------
    >>> ab13dd("C", "I", "N", "Z", 1, 1, 1, [[-2]], [[1]], [[2]], [[4]], [[0]])
    (4.0, 0.0)
    """
    discrete, has_e = (
        mode_argument(dico, "dico", 1, b"CD") == "D",
        mode_argument(jobe, "jobe", 2, b"GI") == "G",
    )
    mode_argument(equil, "equil", 3, b"SN")
    has_d = mode_argument(jobd, "jobd", 4, b"DZ") == "D"
    n, m, p = size_argument(n, "n", 5), size_argument(m, "m", 6), size_argument(p, "p", 7)
    a, e = matrix_argument(A, "A", 9, n, n), matrix_argument(E, "E", 11, n, n) if has_e else None
    b, c = matrix_argument(B, "B", 13, n, m), matrix_argument(C, "C", 15, p, n)
    d = matrix_argument(D, "D", 17, p, m) if has_d else np.zeros((p, m))
    if not 0 <= tolerance_argument("tol", 20, tol) < 1:
        raise SlycotParameterError(f"tol must be from 0 to below 1, but is {tol}", -20)
    with Translator(_AB13DD_INFO, stacklevel=2):
        return peak_gain(Model(a, b, c, d, e, discrete), must_be_stable=False)
