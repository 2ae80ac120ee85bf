"""Every accepted form of an argument gives the answer of its plainest form."""

import numpy as np
import pytest

from lyapkit import slycot
from support.layouts import inside_a_larger_array, read_only, spaced, unaligned
from support.problems import coefficient, input_matrix, symmetric
from support.residuals import factor_residual, lyapunov_residual, spectrum_distance

# Small non-negative integers, which every dtype holds exactly.
A = np.array([[1.0, 2, 0], [0, 3, 1], [1, 0, 4]])
C = np.array([[2.0, 1, 0], [1, 5, 3], [0, 3, 7]])


LAYOUTS = {
    "fortran": lambda matrix: np.array(matrix, order="F"),
    "spaced": spaced,
    "submatrix": inside_a_larger_array,
    "reversed": lambda matrix: matrix[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned,
    "read-only": read_only,
    "swapped bytes": lambda matrix: matrix.astype(np.dtype(float).newbyteorder()),
    "np.matrix": lambda matrix: matrix.view(np.matrix),
    "lists": np.ndarray.tolist,
    "trailing axis": lambda matrix: matrix[:, :, None],
    "complex": lambda matrix: matrix.astype(complex),
    "objects": lambda matrix: matrix.astype(object),
}


def assert_same_results(results, expected):
    for result, value in zip(results, expected, strict=True):
        assert type(result) is type(value)
        np.testing.assert_allclose(result, value, rtol=0, atol=1e-13 * np.max(np.abs(value)))
        if np.ndim(result) == 2:
            assert result.dtype == np.float64
            assert result.flags.f_contiguous
            assert result.flags.owndata


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("n", [3, 70])
def test_layouts(layout, n, fact):
    a = coefficient(n, "C", fact)
    vectors = np.eye(n) if fact == "N" else a.vectors
    plain = [np.ascontiguousarray(x) for x in (a.given, vectors, symmetric(n), input_matrix(n, n))]
    s, u, c, b = map(LAYOUTS[layout], plain)
    assert_same_results(slycot.sb03md57(s, u, c, fact=fact), slycot.sb03md57(*plain[:3], fact=fact))
    assert_same_results(
        slycot.sb03od(n, n - 1, s, u, b, "C", fact),
        slycot.sb03od(n, n - 1, plain[0], plain[1], plain[3], "C", fact),
    )


@pytest.mark.parametrize("dtype", ["i1", "u2", ">i4", "i8", "f2", "f4", "g", "c8"])
def test_dtypes(dtype):
    assert_same_results(
        slycot.sb03md57(A.astype(dtype), C=C.astype(dtype)), slycot.sb03md57(A, C=C)
    )


def test_boolean_and_broadcast_arrays():
    expected = slycot.sb03md57(A, C=np.ones((3, 3)))
    assert_same_results(slycot.sb03md57(A, C=np.ones((3, 3), bool)), expected)
    assert_same_results(slycot.sb03md57(A, C=np.broadcast_to(1.0, (3, 3))), expected)


@pytest.mark.parametrize("form", [float, int, np.float32, np.array, np.atleast_1d, lambda x: [x]])
def test_order_one(form):
    x = slycot.sb03md57(form(-2.0), C=form(-12.0))[2]
    u = slycot.sb03od(1, 1, form(-2.0), form(1.0), form(6.0), "C")[0]
    assert x.shape == u.shape == (1, 1)
    assert (x.item(), u.item()) == pytest.approx((3, 3), rel=1e-15)


@pytest.mark.parametrize("nothing", [np.zeros((0, 0)), []])
def test_order_zero(nothing, dico, fact, trans):
    s, u, x, scale, _, _, w = slycot.sb03md57(nothing, nothing, nothing, dico, "B", fact, trans)
    assert (s.shape, u.shape, x.shape, scale, w.shape) == ((0, 0), (0, 0), (0, 0), 1, (0,))
    for m, b in [(0, nothing), (2, nothing), (2, input_matrix(2, 0, trans))]:
        u, scale, w = slycot.sb03od(0, m, nothing, nothing, b, dico, fact, trans)
        assert (u.shape, scale, w.shape) == ((0, 0), 1, (0,))


@pytest.mark.parametrize("spell", [str.lower, str.encode, np.str_, lambda mode: mode + "yz"])
def test_mode_spellings(spell):
    a = coefficient(3, "D", "F")
    arrays = a.given, a.vectors, C
    assert_same_results(
        slycot.sb03md57(*arrays, *map(spell, "DBFT")), slycot.sb03md57(*arrays, *"DBFT")
    )
    assert_same_results(
        slycot.sb03od(3, 3, *arrays, *map(spell, "DFT")), slycot.sb03od(3, 3, *arrays, *"DFT")
    )


@pytest.mark.parametrize("ldwork", [-1, 18, np.int32(18), 18.0, 2**31 - 1])
def test_ldwork_and_sizes_of_any_numeric_type(ldwork):
    assert_same_results(slycot.sb03md57(A, C=C, ldwork=ldwork), slycot.sb03md57(A, C=C))
    assert_same_results(
        slycot.sb03od(np.int64(3), 3.0, -A, None, C, "C", ldwork=ldwork),
        slycot.sb03od(3, 3, -A, None, C, "C"),
    )


@pytest.mark.parametrize("junk", [9.0, np.nan, np.inf, 1j])
def test_only_the_upper_triangle_of_c_is_read(junk, dico, fact):
    a = coefficient(40, dico, fact)
    c = symmetric(40)
    x = slycot.sb03md57(a.given, a.vectors, np.where(np.tri(40, k=-1), junk, c), dico, fact=fact)[2]
    assert lyapunov_residual(a.matrix, x, c, dico=dico) < 1e-14


@pytest.mark.parametrize("junk", [9.0, np.nan, 1j])
def test_the_padding_of_b_is_not_read(junk, trans):
    a = coefficient(5, "C", "N").matrix
    b = input_matrix(2, 5, trans)
    padded = np.full((5, 5), junk)
    padded[: b.shape[0], : b.shape[1]] = b
    assert_same_results(
        slycot.sb03od(5, 2, a, None, padded, "C", trans=trans),
        slycot.sb03od(5, 2, a, None, b, "C", trans=trans),
    )


def test_schur_vectors_are_not_read_unless_they_are_needed():
    junk = np.full((3, 3), np.nan)
    assert_same_results(slycot.sb03md57(A, junk, C), slycot.sb03md57(A, None, C))
    assert_same_results(
        slycot.sb03od(3, 3, -A, junk, C, "C"), slycot.sb03od(3, 3, -A, None, C, "C")
    )


@pytest.mark.parametrize("m", [0, 1, 4, 5, 6, 70])
def test_b_without_padding(m, dico, fact, trans):
    a = coefficient(5, dico, fact)
    b = input_matrix(m, 5, trans)
    u, scale, w = slycot.sb03od(5, m, a.given, a.vectors, b, dico, fact, trans)
    assert (u.shape, scale, u.flags.f_contiguous) == ((5, 5), 1, True)
    assert not np.tril(u, -1).any()
    assert factor_residual(a.matrix, u, b, dico=dico, trans=trans) < 1e-14
    assert spectrum_distance(w, np.linalg.eigvals(a.matrix)) < 1e-13


def test_missing_schur_vectors_are_the_identity(dico):
    s = coefficient(6, dico, "F").given
    _, u, x, *_ = slycot.sb03md57(s, None, symmetric(6), dico, fact="F")
    assert np.array_equal(u, np.eye(6))
    assert lyapunov_residual(s, x, symmetric(6), dico=dico) < 1e-14
