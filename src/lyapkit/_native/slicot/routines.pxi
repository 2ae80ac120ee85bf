# The routines with SLICOT's names, whether ours or an installed library's, and our helpers to them.

cdef extern from "lyapkit.h" nogil:
    void sb03md_(
        const char* dico, const char* job, const char* fact, const char* trana, const int* n,
        double* a, const int* lda, double* u, const int* ldu, double* c, const int* ldc,
        double* scale, double* sep, double* ferr, double* wr, double* wi, int* iwork,
        double* dwork, const int* ldwork, int* info, size_t, size_t, size_t, size_t,
    )
    void sb03od_(
        const char* dico, const char* fact, const char* trans, const int* n, const int* m,
        double* a, const int* lda, double* q, const int* ldq, double* b, const int* ldb,
        double* scale, double* wr, double* wi, double* dwork, const int* ldwork, int* info,
        size_t, size_t, size_t,
    )
    void sb04md_(
        const int* n, const int* m, double* a, const int* lda, double* b, const int* ldb,
        double* c, const int* ldc, double* z, const int* ldz, int* iwork, double* dwork,
        const int* ldwork, int* info,
    )
    void sb04qd_(
        const int* n, const int* m, double* a, const int* lda, double* b, const int* ldb,
        double* c, const int* ldc, double* z, const int* ldz, int* iwork, double* dwork,
        const int* ldwork, int* info,
    )
    void sg03ad_(
        const char* dico, const char* job, const char* fact, const char* trans, const char* uplo,
        const int* n, double* a, const int* lda, double* e, const int* lde, double* q,
        const int* ldq, double* z, const int* ldz, double* x, const int* ldx, double* scale,
        double* sep, double* ferr, double* alphar, double* alphai, double* beta, int* iwork,
        double* dwork, const int* ldwork, int* info, size_t, size_t, size_t, size_t, size_t,
    )
    void sg03bd_(
        const char* dico, const char* fact, const char* trans, const int* n, const int* m,
        double* a, const int* lda, double* e, const int* lde, double* q, const int* ldq, double* z,
        const int* ldz, double* b, const int* ldb, double* scale, double* alphar, double* alphai,
        double* beta, double* dwork, const int* ldwork, int* info, size_t, size_t, size_t,
    )

cdef extern from "extension_entries.h" nogil:
    void lyapkit_pencil_eigenvalues(
        int n, const double* a, const double* e, double* alphar, double* alphai, double* beta
    )
    void lyapkit_schur_eigenvalues(int n, const double* s, double* wr, double* wi)
    int lyapkit_limited_schur(int n, double* a, double* u, int sweeps, int* handed_over)
