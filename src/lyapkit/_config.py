"""What this installation is made of."""

from typing import Literal, overload

from lyapkit import _core


def _configuration() -> dict[str, str | int]:
    configuration: dict[str, str | int] = {
        "version": _core.VERSION,
        "fortran": "system SLICOT" if _core.USES_SYSTEM_SLICOT else "lyapkit",
        "kernels": _core.kernel_set(),
        "blas": " ".join(_core.blas_description().split()) + " (bundled)",
        "blas_threads": _core.blas_threads(),
    }
    if _core.USES_SYSTEM_SLICOT:
        configuration["slicot_blas"] = "the system's BLAS and LAPACK, not the bundled ones"
    return configuration


@overload
def show_config(mode: Literal["stdout"] = "stdout") -> None: ...
@overload
def show_config(mode: Literal["dicts"]) -> dict[str, str | int]: ...
def show_config(mode: str = "stdout") -> dict[str, str | int] | None:
    """Report the version, whose Fortran and which kernels are in use, and the BLAS's threads.

    Parameters
    ----------
    mode : {'stdout', 'dicts'}
        Print the report, or return it, as `numpy.show_config` does.

    Returns
    -------
    dict or None
        With ``mode='dicts'``, the keys ``version``, ``fortran`` ('lyapkit' or 'system SLICOT'),
        ``kernels`` ('avx2' or 'baseline'), ``blas`` and ``blas_threads``. A build on the system's
        SLICOT adds ``slicot_blas``.

    Examples
    --------
    >>> show_config("dicts")["blas_threads"] >= 1
    True
    """
    if mode not in ("stdout", "dicts"):
        raise ValueError(f"mode must be 'stdout' or 'dicts', not {mode!r}")
    configuration = _configuration()
    if mode == "dicts":
        return configuration
    for key, value in configuration.items():
        print(f"{key}: {value}")
    return None
