"""The Schur form under thread limits and from concurrent callers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

from support.matrix_families import member
from support.schur import assert_schur_form, schur


@pytest.mark.parametrize("limit", [1, 2, 4])
@pytest.mark.parametrize(("family", "n"), [("gaussian", 301), ("cyclic_shift", 200)])
def test_any_thread_limit_is_accurate(family, n, limit):
    a = member(family, n)
    with threadpoolctl.threadpool_limits(limit):
        result = schur(a)
    assert_schur_form(a, *result)


def test_concurrent_callers_get_the_serial_answer():
    matrices = [member("gaussian", n) for n in (297, 300, 300)]
    serial = [schur(a) for a in matrices]
    with ThreadPoolExecutor(len(matrices)) as pool:
        concurrent = list(pool.map(schur, matrices))
    np.testing.assert_equal(concurrent, serial)
