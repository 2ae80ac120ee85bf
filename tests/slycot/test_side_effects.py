"""Which inputs a call changes, and what it leaves of the process."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lyapkit import _core, slycot
from lyapkit.slycot.exceptions import SlycotParameterError
from support.layouts import read_only
from support.problems import coefficient, input_matrix, stable_matrix, symmetric
from support.residuals import factor_residual, relative_difference

N = 6


def fortran(matrix):
    return np.array(matrix, order="F")


@pytest.mark.parametrize("job", "XSB")
def test_sb03md57_changes_and_shares_nothing(job, dico, fact, trans):
    a = coefficient(N, dico, fact)
    originals = a.given, np.eye(N) if fact == "N" else a.vectors, symmetric(N)
    arrays = [fortran(original) for original in originals]
    results = slycot.sb03md57(*arrays, dico, job, fact, trans)
    for array, original in zip(arrays, originals, strict=True):
        assert np.array_equal(array, original)
        assert not any(np.shares_memory(array, result) for result in results[:3])


@pytest.mark.parametrize("m", [0, 2, N])
@pytest.mark.parametrize("kind", [np.ndarray, np.matrix])
def test_sb03od_writes_the_schur_factors_back_on_request(m, kind, dico, trans):
    matrix, b = stable_matrix(N, dico), fortran(input_matrix(m, N, trans))
    a, q = fortran(matrix), np.full((N, N), np.nan, order="F")
    slycot.sb03od(N, m, a.view(kind), q.view(kind), b, dico, trans=trans)
    assert not np.tril(a, -2).any()
    assert relative_difference(q @ a @ q.T, matrix) < 1e-14
    assert np.array_equal(b, input_matrix(m, N, trans))

    schur_form, vectors = a.copy(), q.copy()
    u = slycot.sb03od(N, m, a, q, b, dico, "F", trans)[0]
    assert factor_residual(matrix, u, b, dico=dico, trans=trans) < 1e-14
    assert np.array_equal(a, schur_form)
    assert np.array_equal(q, vectors)


def overlapping(a, q):
    both = fortran(np.hstack([a, q]))
    return both[:, :N], both[:, N - 1 : -1]


@pytest.mark.parametrize(
    "arrange",
    [
        pytest.param(lambda a, q: (a, np.ascontiguousarray(q)), id="Q in C order"),
        pytest.param(lambda a, q: (np.ascontiguousarray(a), q), id="A in C order"),
        pytest.param(lambda a, q: (a, read_only(q)), id="Q read-only"),
        pytest.param(lambda a, q: (read_only(a), q), id="A read-only"),
        pytest.param(lambda a, q: (a, q.astype(np.float32)), id="Q single"),
        pytest.param(lambda a, q: (a, q.astype(q.dtype.newbyteorder())), id="Q swapped"),
        pytest.param(lambda a, q: (a, q.tolist()), id="Q lists"),
        pytest.param(lambda a, q: (a, None), id="no Q"),
        pytest.param(lambda a, q: (a, a), id="the same"),
        pytest.param(overlapping, id="overlapping"),
    ],
)
def test_sb03od_otherwise_changes_nothing(arrange):
    matrix, b = stable_matrix(N, "C"), input_matrix(N, N)
    a, q = arrange(fortran(matrix), fortran(np.ones((N, N))))
    q_before = np.array(q)
    u = slycot.sb03od(N, N, a, q, b, "C")[0]
    assert np.array_equal(a, matrix)
    assert np.array_equal(q, q_before)
    assert factor_residual(matrix, u, b, dico="C") < 1e-14


def test_sb03od_reads_b_before_it_writes_q():
    matrix, shared = stable_matrix(N, "C"), fortran(input_matrix(N, N))
    u = slycot.sb03od(N, N, fortran(matrix), shared, shared, "C")[0]
    assert factor_residual(matrix, u, input_matrix(N, N), dico="C") < 1e-14


def test_a_refused_call_writes_nothing_back():
    a, q = fortran(stable_matrix(N, "C")), fortran(np.ones((N, N)))
    with pytest.raises(SlycotParameterError):
        slycot.sb03od(N, N, a, q, np.full((N, N), np.nan), "C")
    assert np.array_equal(a, stable_matrix(N, "C"))
    assert (q == 1).all()


def test_threads_do_not_disturb_one_another():
    def solve(n):
        a = stable_matrix(n, "C")
        x = slycot.sb03md57(a, C=symmetric(n), job="B")[2]
        return x + slycot.sb03od(n, n, a, None, input_matrix(n, n), "C")[0]

    sizes = range(30, 46)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, sizes))
    for n, result in zip(sizes, together, strict=True):
        assert relative_difference(result, solve(n)) < 1e-12


def test_the_import_needs_numpy_and_the_bundled_library_alone(tmp_path):
    script = """
import sys, lyapkit
assert not {"scipy", "scipy_openblas32", "slycot"} & set(sys.modules)
import threadpoolctl
print(*(pool["filepath"] for pool in threadpoolctl.threadpool_info()), sep="\\n")
"""
    pools = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    assert "/lyapkit/libscipy_openblas_lyapkit.so" in pools


def test_the_extension_exports_only_its_entry_point():
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", _core.__file__], text=True)
    assert [line.split()[-1] for line in symbols.splitlines()] == ["PyInit__core"]
