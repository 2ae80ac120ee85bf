"""The examples of SLICOT's manual pages, to the four decimals printed there."""

import numpy as np
from numpy.testing import assert_array_equal


def test_sb03md_example(ours):
    a = np.array([[3.0, 1, 1], [1, 3, 0], [0, 0, 3]])
    c = np.array([[25.0, 24, 15], [24, 32, 8], [15, 8, 40]])
    result = ours.sb03md(a, c, dico="D", padding=17)
    assert (result.info, result.scale) == (0, 1.0)
    assert_array_equal(result.solution.round(4), [[2, 1, 1], [1, 3, 0], [1, 0, 4]])


def test_sb03od_example(ours):
    a = np.array([[-1.0, 37, -12, -12], [-1, -10, 0, 4], [2, -4, 7, -6], [2, 2, 7, -9]])
    b = np.array(
        [
            [1, 2.5, 1, 3.5],
            [0, 1, 0, 1],
            [-1, -2.5, -1, -1.5],
            [1, 2.5, 4, -5.5],
            [-1, -2.5, -4, 3.5],
        ]
    )
    result = ours.sb03od(a, b, dico="C", padding=15)
    u = result.solution
    assert (result.info, result.scale) == (0, 1.0)
    assert_array_equal(u.round(4), [[1, 3, 2, -1], [0, 1, -1, 1], [0, 0, 1, -2], [0, 0, 0, 1]])
    assert_array_equal(
        (u.T @ u).round(4), [[1, 3, 2, -1], [3, 10, 5, -2], [2, 5, 6, -5], [-1, -2, -5, 7]]
    )
