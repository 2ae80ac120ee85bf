"""The Schur form is standard, and about as accurate as LAPACK's on the same matrix."""

import pytest

from support.matrix_families import FAMILIES, member
from support.schur import assert_schur_form, schur

LARGE = pytest.param(259, marks=pytest.mark.unsanitized("too slow for every family"))


def check(family, n, seed=0):
    a = member(family, n, seed)
    assert_schur_form(a, *schur(a), label=f"member({family!r}, {n}, {seed})")


@pytest.mark.parametrize("n", range(1, 41))
def test_many_small_matrices(n):
    for seed in range(50):
        check("gaussian", n, seed)


@pytest.mark.parametrize("n", [*range(41, 131), 150, 161, 192, 199, 256, 520])
def test_larger_matrices(n):
    check("gaussian", n)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 17, 40, 97, LARGE])
@pytest.mark.parametrize("family", FAMILIES)
def test_troublesome_matrices(family, n):
    check(family, n)
