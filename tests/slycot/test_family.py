"""The drop-in contract of sb04md, sb04qd, sg03ad and sg03bd."""

import inspect

import numpy as np
import pytest
import scipy.linalg
import slycot as reference

from lyapkit import slycot
from lyapkit.slycot.exceptions import (
    SlycotArithmeticError,
    SlycotParameterError,
    SlycotResultWarning,
)
from support.pencils import stable_pencil
from support.problems import symmetric
from support.residuals import EPS, op, relative_difference, spectrum_distance

N = 5
LDWORK = 200


def arguments(name, **changes):
    a, e = stable_pencil(N, "C")
    pencil = {"dico": "C", "fact": "N", "trans": "N", "A": a, "E": e}
    pencil |= {"Q": np.eye(N), "Z": np.eye(N)}
    given = {
        "sg03ad": pencil | {"job": "X", "uplo": "U", "N": N, "X": symmetric(N)},
        "sg03bd": pencil | {"n": N, "m": 2, "B": symmetric(N)},
    }.get(name, {"n": N, "m": 2, "A": a, "B": e[:2, :2] / 4, "C": e[:, :2]})
    return {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in (given | changes).items()}


def call(name, **changes):
    return getattr(slycot, name)(**arguments(name, **changes))


def pencil(dico, fact):
    a, e = stable_pencil(N, dico)
    factors = scipy.linalg.qz(a, e) if fact == "F" else (a, e, np.eye(N), np.eye(N))
    return dict(zip("AEQZ", factors, strict=True)) | {"dico": dico, "fact": fact}


@pytest.mark.parametrize("name", ["sb04md", "sb04qd", "sg03ad", "sg03bd"])
def test_signature(name):
    ours, theirs = (inspect.signature(getattr(api, name)).parameters for api in (slycot, reference))
    assert [(p.name, p.default) for p in ours.values()] == [
        (p.name, p.default) for p in theirs.values()
    ]


@pytest.mark.parametrize("name", ["sb04md", "sb04qd"])
def test_sylvester_same_as_slycot(name):
    x = call(name)
    assert x.flags.f_contiguous
    assert relative_difference(x, getattr(reference, name)(**arguments(name))) < 1e-13
    vector = {"m": 1, "B": 0.1, "C": np.ones(N)}
    expected = getattr(reference, name)(**arguments(name, **vector))
    assert relative_difference(call(name, **vector), expected.reshape(N, 1)) < 1e-13
    assert call(name, m=0, B=np.zeros((0, 0)), C=np.zeros((N, 0))).shape == (N, 0)


@pytest.mark.parametrize("uplo", "UL")
@pytest.mark.parametrize("job", "XSB")
def test_sg03ad_same_as_slycot(dico, fact, trans, job, uplo):
    unread = np.tri(N, k=-1) if uplo == "U" else np.tri(N, k=-1).T
    y = np.where(unread, np.nan, symmetric(N))
    modes = pencil(dico, fact) | {"trans": trans, "job": job, "uplo": uplo, "X": y}
    s, t, q, z, x, scale, sep, ferr, alphar, alphai, beta = call("sg03ad", **modes)
    theirs = reference.sg03ad(**arguments("sg03ad", **modes), ldwork=LDWORK)
    a, e = stable_pencil(N, dico)
    assert relative_difference(q @ s @ z.T, a) < 1e-14
    assert relative_difference(q @ t @ z.T, e) < 1e-14
    np.testing.assert_allclose(x, theirs[4], rtol=1e-10)
    assert scale == theirs[5]
    assert theirs[6] / N <= sep <= theirs[6] * N
    assert ferr * sep == pytest.approx(theirs[7] * theirs[6], rel=1e-12, abs=0)
    assert spectrum_distance((alphar + 1j * alphai) / beta, scipy.linalg.eigvals(a, e)) < 1e-12


@pytest.mark.parametrize("m", [1, N])
def test_sg03bd_same_as_slycot(dico, fact, trans, m):
    modes = pencil(dico, fact) | {"trans": trans, "m": m}
    u, scale, w = call("sg03bd", **modes)
    theirs = reference.sg03bd(**arguments("sg03bd", **modes), ldwork=LDWORK)
    u, expected = op(u, trans), op(np.triu(theirs[0]), trans)
    assert relative_difference(u.T @ u, expected.T @ expected) < 1e-12
    assert (scale, w.dtype) == (1, np.complex128)
    assert spectrum_distance(w, scipy.linalg.eigvals(*stable_pencil(N, dico))) < 1e-12


def test_sg03bd_takes_any_number_of_rows():
    b = symmetric(N)[:2]
    tall = call("sg03bd", m=8, B=np.vstack([b] * 4), Q=None, Z=None)[0]
    assert relative_difference(tall, 2 * call("sg03bd", B=b)[0]) < 1e4 * EPS
    assert not call("sg03bd", m=0, B=np.zeros((0, N)))[0].any()


@pytest.mark.parametrize("name", ["sb04md", "sb04qd", "sg03ad", "sg03bd"])
def test_inputs_change_only_on_request(name):
    given = {k: np.asfortranarray(v) if np.ndim(v) else v for k, v in arguments(name).items()}
    getattr(slycot, name)(**given)
    before = arguments(name)
    changed = {k for k in given if not np.array_equal(given[k], before[k])}
    assert changed == (set("AEQZ") if name == "sg03bd" else set())
    if changed:
        assert relative_difference(given["Q"] @ given["A"] @ given["Z"].T, before["A"]) < 1e-14
        given = before | {"A": np.asfortranarray(before["A"])}
        slycot.sg03bd(**given)
        np.testing.assert_array_equal(given["A"], before["A"])


POSITIONS = {
    "sb04md": {"A": 3, "B": 5, "C": 7},
    "sb04qd": {"A": 3, "B": 5, "C": 7},
    "sg03ad": {"A": 7, "E": 9, "Q": 11, "Z": 13, "X": 15},
    "sg03bd": {"A": 6, "E": 8, "Q": 10, "Z": 12, "B": 14},
}


@pytest.mark.parametrize(("name", "matrix"), [(n, m) for n in POSITIONS for m in POSITIONS[n]])
def test_bad_matrices_are_named(name, matrix):
    modes = pencil("C", "F") if name.startswith("sg") else {}
    good = arguments(name, **modes)[matrix]
    corner = np.zeros(good.shape)
    corner[0, 0] = 1
    faults = [(np.where(corner, np.nan, good), "finite"), (good + 1j * corner, "real")]
    faults += [(np.ones((7, 6)), "shape")] + [(99 * good, "orthogonal")] * (matrix in "QZ")
    for bad, cause in faults:
        with pytest.raises(SlycotParameterError, match=cause) as caught:
            call(name, **modes | {matrix: bad})
        assert caught.value.info == -POSITIONS[name][matrix]
        assert f"{matrix} " in str(caught.value)


@pytest.mark.parametrize(
    ("name", "changes", "info"),
    [
        ("sb04md", {"n": -1}, -1),
        ("sb04md", {"ldwork": 2 * N * N + 8 * N - 1}, -13),
        ("sb04qd", {"ldwork": 2 * N * N + 9 * N - 1}, -13),
        ("sg03ad", {"uplo": "?"}, -5),
        ("sg03ad", {"ldwork": 8 * N + 15}, -25),
        ("sg03ad", {"fact": "F", "A": np.eye(N)}, -9),
        ("sg03bd", {"trans": "?"}, -3),
        ("sg03bd", {"ldwork": 8 * N + 15}, -21),
        ("sg03bd", {"fact": "F", "A": -np.eye(N)}, -8),
    ],
)
def test_illegal_arguments(name, changes, info):
    with pytest.raises(SlycotParameterError) as caught:
        call(name, **changes)
    assert caught.value.info == info


REAL_PAIR = scipy.linalg.block_diag([[-3, 1], [1, -3]], -np.eye(N - 2))


@pytest.mark.parametrize(
    ("name", "changes", "info", "cause"),
    [
        ("sg03ad", {"fact": "F"}, 1, "Schur form"),
        ("sg03bd", {"fact": "F"}, 2, "Schur form"),
        ("sg03bd", {"fact": "F", "A": REAL_PAIR}, 3, "real eigenvalues"),
        ("sg03bd", {"A": np.diag([-1, -1, 3, -1, -1])}, 5, r"eigenvalue 3\.0 "),
        ("sg03bd", {"dico": "D", "A": np.diag([0, 0, -3, 0, 0])}, 6, r"eigenvalue -3\.0 "),
    ],
)
def test_arithmetic_errors(name, changes, info, cause):
    with pytest.raises(SlycotArithmeticError, match=cause) as caught:
        call(name, E=np.eye(N), **changes)
    assert caught.value.info == info


@pytest.mark.own_fortran("SLICOT misses singular equations in 1x1 blocks")
@pytest.mark.parametrize(
    ("name", "changes", "info", "cause"),
    [
        ("sg03ad", {"A": np.diag([2, 3, -2, 4, 5])}, 4, r"2\.0 and -2\.0"),
        ("sg03ad", {"A": np.diag([2, 3, 0.5, 4, 5]), "dico": "D"}, 3, r"2\.0 and 0\.5"),
        ("sg03ad", {"A": np.eye(N), "E": np.diag([1, 1, 0, 1, 1])}, 4, "inf and inf"),
        ("sg03bd", {"A": np.diag([0, 0, 1 - 2**-53, 0, 0]), "dico": "D"}, 1, r"0\.99999"),
    ],
)
def test_warnings(name, changes, info, cause):
    with pytest.warns(SlycotResultWarning, match=cause) as caught:
        call(name, **{"E": np.eye(N)} | changes)
    assert (caught[0].message.info, caught[0].filename) == (info, __file__)
