# Raises MemoryError before a long call if OpenBLAS could not map its buffers and would abort.

cdef extern from "blas_memory.h":
    void map_first_blas_buffer()
    bint has_room_for_blas(int callers)

map_first_blas_buffer()


cdef int require_room_for_blas(int callers) except -1:
    if not has_room_for_blas(callers):
        raise MemoryError("cannot allocate the working memory of the BLAS")
    return 0
