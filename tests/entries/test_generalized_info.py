"""What SG03AD and SG03BD check themselves, although the extension does so before it calls them."""

import numpy as np
import pytest

from support.guards import Guarded


@pytest.mark.parametrize(("routine", "expected"), [("sg03ad", 1), ("sg03bd", 2)])
def test_block_of_order_three(ours, routine, expected):
    n = 3
    hessenberg = np.eye(n, k=-1) - np.eye(n, k=1) - np.eye(n)
    a, e, q, z, rhs = map(Guarded, [hessenberg, *[np.eye(n)] * 4])
    matrices = [a, n, e, n, q, n, z, n, rhs, n]
    scale, sep, ferr, *eigenvalues = (Guarded(np.zeros(length)) for length in (1, 1, 1, n, n, n))
    if routine == "sg03ad":
        integers = Guarded(np.zeros(n * n), dtype=np.int32)
        arguments = [*"CXFNU", n, *matrices, scale, sep, ferr, *eigenvalues, integers]
    else:
        arguments = [*"CFN", n, n, *matrices, scale, *eigenvalues]
    info, _ = ours.call(routine, {str(k): value for k, value in enumerate(arguments)}, 200, {})
    assert info == expected
    assert np.array_equal(rhs.values, np.eye(n))
