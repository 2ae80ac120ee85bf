# The pool of threads that the extension shares with the Fortran.

cdef extern from "thread_pool.h" nogil:
    bint lyapkit_start_threads(int useful)
    int lyapkit_thread_count()
    void lyapkit_post_job(
        int priority, void (*run)(void*, int) noexcept nogil, void* context, int count
    )
    void lyapkit_finish_job(int priority)
    void lyapkit_stop_threads()
