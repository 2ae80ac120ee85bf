"""Bad input gets an exception that names the argument and the cause."""

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

from lyapkit import _core, slycot
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotParameterError

N = 40
POSITIONS = {"n": 4, "m": 5, "A": 6, "U": 8, "Q": 8, "B": 10, "C": 10}
MATRICES = [("sb03md57", name) for name in "AUC"] + [("sb03od", name) for name in "AQB"]


def call(function, **changes):
    arguments = {"A": -np.eye(N), "dico": "C", "fact": "F"}
    if function == "sb03od":
        arguments |= {"n": N, "m": N, "Q": np.eye(N), "B": np.eye(N)}
    else:
        arguments |= {"U": np.eye(N), "C": np.eye(N)}
    return getattr(slycot, function)(**arguments | changes)


def assert_refused(function, info, text, category=SlycotParameterError, **changes):
    with pytest.raises(category, match=re.escape(text)) as caught:
        call(function, **changes)
    assert caught.value.info == info


def with_entries(entries, order="C"):
    matrix = np.array(-np.eye(N), np.result_type(float, *entries.values()), order=order)
    for index, value in entries.items():
        matrix[index] = value
    return matrix


@pytest.mark.parametrize(("function", "name"), MATRICES)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 2j])
@pytest.mark.parametrize("order", "CF")
def test_entry_that_is_not_a_real_number(function, name, value, order):
    for i, j in [(0, 0), (3, 35), (N - 1, N - 1)] + ([] if name == "C" else [(33, 32)]):
        bad = with_entries({(i, j): value}, order)
        assert_refused(function, -POSITIONS[name], f"{name}[{i}, {j}] = {value}", **{name: bad})


@pytest.mark.parametrize("function", ["sb03md57", "sb03od"])
def test_all_of_a_is_read_unless_it_is_a_schur_form(function):
    a = with_entries({(N - 1, 0): np.nan})
    assert_refused(function, -6, f"A[{N - 1}, 0] = nan", A=a, fact="N")
    solution = 2 if function == "sb03md57" else 0
    assert np.array_equal(call(function, A=a)[solution], call(function)[solution])


def test_entry_beyond_float64():
    assert_refused("sb03md57", -10, "C must hold real numbers", C=[[10**400] * N] * N)
    assert_refused("sb03md57", -10, "C[0, 0] = inf", C=np.full((N, N), np.longdouble("1e400")))


def test_complex_entry_among_objects():
    c = np.eye(N).astype(object)
    c[0, 1] = np.complex128(1j)
    assert_refused("sb03md57", -10, "C must be real", C=c)


@pytest.mark.parametrize(("function", "name"), MATRICES)
@pytest.mark.parametrize("shape", [(N, N + 1), (N + 1, N), (N * N,), (N, N, 2)])
def test_wrong_shape(function, name, shape):
    for fact in "NF":
        bad = {name: np.ones(shape), "fact": fact}
        assert_refused(function, -POSITIONS[name], f"{name} must", **bad)
        assert_refused(function, -POSITIONS[name], f"has shape {shape}", **bad)


@pytest.mark.parametrize(
    ("m", "trans", "shape", "text"),
    [
        (2, "N", (N, 2), f"(2, {N}) or ({N}, {N})"),
        (2, "T", (2, N), f"({N}, 2) or ({N}, {N})"),
        (N + 1, "N", (N, N), f"({N + 1}, {N}) for"),
    ],
)
def test_b_that_does_not_match_m(m, trans, shape, text):
    assert_refused("sb03od", -10, text, m=m, trans=trans, B=np.ones(shape))


@pytest.mark.parametrize(("function", "name"), MATRICES)
@pytest.mark.parametrize(
    "value",
    [[[1, 2], [3]], np.full((N, N), "x"), np.zeros((N, N), "M8[s]"), scipy.sparse.eye(N), {}],
    ids=["ragged", "text", "dates", "sparse", "dict"],
)
def test_not_a_matrix_of_numbers(function, name, value):
    with pytest.raises(SlycotParameterError, match=f"^{name} ") as caught:
        call(function, **{name: value})
    assert caught.value.info == -POSITIONS[name]


@pytest.mark.parametrize(("function", "name"), [MATRICES[0], *MATRICES[3:]])
def test_none_for_a_matrix_that_is_needed(function, name):
    assert_refused(function, -POSITIONS[name], f"{name} must be a dense matrix", **{name: None})


@pytest.mark.parametrize("name", "nm")
@pytest.mark.parametrize("value", [-1, 2.5, None, "2", np.nan, 2**31, 2**70])
def test_bad_size(name, value):
    assert_refused("sb03od", -POSITIONS[name], str(value), **{name: value})


@pytest.mark.parametrize("value", [None, 67, "\N{LATIN SMALL LETTER N WITH ACUTE}", b"\xff", "\0"])
def test_mode_that_is_no_letter(value):
    assert_refused("sb03md57", -1, f"dico must be 'C' or 'D', not {value!r}", dico=value)


def test_sb03od_has_no_conjugate_transpose():
    assert_refused("sb03od", -3, "trans must be 'N' or 'T'", trans="C")


@pytest.mark.parametrize(
    ("function", "modes", "info", "minimum"),
    [
        ("sb03md57", {}, -19, N * N),
        ("sb03md57", {"job": "B"}, -19, 2 * N * N),
        ("sb03md57", {"job": "S", "dico": "D", "A": np.eye(N) / 2}, -19, 2 * N * N + 2 * N),
        ("sb03od", {}, -16, 4 * N),
    ],
)
def test_ldwork(function, modes, info, minimum):
    call(function, ldwork=minimum, **modes)
    for ldwork in (minimum - 1, 0, -2):
        assert_refused(function, info, f"least {minimum}, but is {ldwork}", ldwork=ldwork, **modes)
    assert_refused(function, info, "ldwork must be an integer", ldwork="plenty", **modes)


@pytest.mark.parametrize(
    ("function", "category", "info"),
    [("sb03md57", SlycotParameterError, -6), ("sb03od", SlycotArithmeticError, 4)],
)
@pytest.mark.parametrize(
    ("entries", "text"),
    [
        ({(2, 0): 5e-324}, "A[2, 0] = 5e-324"),
        ({(N - 1, 0): -np.inf}, f"A[{N - 1}, 0] = -inf"),
        ({(N - 1, N - 3): 1.0}, f"A[{N - 1}, {N - 3}] = 1.0"),
        ({(1, 0): 1.0, (2, 1): 1.0}, "A[1, 0] and A[2, 1]"),
        ({(N - 2, N - 3): 1.0, (N - 1, N - 2): 1.0}, f"and A[{N - 1}, {N - 2}]"),
    ],
)
@pytest.mark.parametrize("order", "CF")
def test_not_quasi_triangular(function, category, info, entries, text, order):
    assert_refused(function, info, text, category, A=with_entries(entries, order))


@pytest.mark.parametrize("dtype", [np.float64, np.int8])
def test_too_large_an_order_is_refused_before_any_copy(dtype):
    n = 32768
    huge = np.broadcast_to(dtype(1), (n, n))
    tracemalloc.start()
    try:
        assert_refused("sb03md57", -5, "at most 32767", A=huge, U=huge, C=huge)
        assert_refused("sb03od", -4, "at most 32767", n=n, m=n, A=huge, Q=huge, B=huge)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**20


SHORT_OF_MEMORY = """
import resource
import numpy as np
from lyapkit import slycot

n = 8000
a = np.broadcast_to(-1.0, (n, n))
with open("/proc/self/statm") as file:
    in_use = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 12 * n * n,) * 2)
for solve in (lambda: slycot.sb03md57(a), lambda: slycot.sb03od(n, n, a, None, a, "C")):
    try:
        solve()
    except MemoryError:
        print("MemoryError")
"""


def test_running_out_of_memory():
    output = subprocess.check_output([sys.executable, "-c", SHORT_OF_MEMORY], text=True, timeout=60)
    assert output.split() == ["MemoryError"] * 2


def test_schur_vectors_far_from_orthogonal_are_named():
    schur_form, vectors = -np.eye(2), 100 * np.eye(2)
    with pytest.raises(SlycotParameterError, match="orthogonal U"):
        slycot.sb03md57(schur_form, vectors, np.eye(2), fact="F")
    with pytest.raises(SlycotParameterError, match="orthogonal Q"):
        slycot.sb03od(2, 2, schur_form, vectors, np.eye(2), "C", fact="F")


@pytest.mark.skipif(not _core.USES_SYSTEM_SLICOT, reason="our own routines have no such limit")
def test_discrete_a_that_could_crash_slicot():
    a = with_entries({(0, 5): -8e15}) / 2
    assert_refused("sb03od", -6, "A has an entry of magnitude 4000000000000000.0", A=a, dico="D")


def test_an_overflowing_schur_form_is_named():
    huge = np.full((2, 2), -1.7e308)
    with pytest.raises(SlycotParameterError, match="A is so large"):
        slycot.sb03md57(huge, C=np.eye(2))
    with pytest.raises(SlycotParameterError, match="A is so large"):
        slycot.sb03od(2, 2, huge, None, np.eye(2), "C")
