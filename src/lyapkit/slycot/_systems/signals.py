"""slycot's classes for what the functions of systems raise and warn."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np

from lyapkit._accuracy.verdict import collecting
from lyapkit._common.errors import UnstableError
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotError, SlycotResultWarning


@contextlib.contextmanager
def signals(unstable: int, failed: int, stacklevel: int = 4) -> Iterator[None]:
    """The first two are values of INFO. A warning points at the caller of the block's function."""
    with collecting() as doubts:
        try:
            yield
        except SlycotError:
            raise
        except (np.linalg.LinAlgError, OverflowError) as error:
            info = unstable if isinstance(error, UnstableError) else failed
            raise SlycotArithmeticError(str(error), info) from error
    for doubt in doubts[:1]:
        warnings.warn(SlycotResultWarning(doubt, 0, 0), stacklevel=stacklevel)
