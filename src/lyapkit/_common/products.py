"""Matrix products that Ctrl-C can stop, which it cannot inside one call of NumPy."""

import numpy as np

from lyapkit import _core
from lyapkit._common.magnitudes import Array


def matmul(a: Array, b: Array) -> Array:
    rows = 1 + _core.LONG_ORDER**3 // max(1, b.size)
    if len(a) <= rows:
        return np.asarray(a @ b)
    result = np.empty((len(a), b.shape[1]), np.result_type(a, b))
    for top in range(0, len(a), rows):
        np.matmul(a[top : top + rows], b, out=result[top : top + rows])
    return result
