# How this extension was built, for `show_config`.

cdef extern from "build.h":
    const char* LYAPKIT_VERSION
    const char* openblas_get_config()
    int openblas_get_num_threads()

cdef extern from "kernels.h":
    bint lyapkit_uses_avx2()

VERSION = LYAPKIT_VERSION.decode("ascii")


def blas_description():
    return openblas_get_config().decode("ascii")


def blas_threads():
    return openblas_get_num_threads()


def kernel_set():
    return "avx2" if lyapkit_uses_avx2() else "baseline"
