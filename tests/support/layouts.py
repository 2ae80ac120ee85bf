"""Copies of a matrix that lie differently in memory."""

import numpy as np


def spaced(matrix):
    return np.repeat(np.repeat(matrix, 2, axis=0), 3, axis=1)[::2, ::3]


def inside_a_larger_array(matrix):
    return np.asfortranarray(np.pad(matrix, 2, constant_values=np.nan))[2:-2, 2:-2]


def unaligned(matrix):
    records = np.zeros(matrix.shape, dtype=[("tag", "u1"), ("value", "f8")])
    records["value"] = matrix
    return records["value"]


def read_only(matrix):
    matrix = np.array(matrix, order="F")
    matrix.flags.writeable = False
    return matrix
