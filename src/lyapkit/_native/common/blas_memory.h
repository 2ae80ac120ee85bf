/* OpenBLAS maps a buffer of 32 MiB for each caller when it first needs one, and ends the process
 * if it cannot. The build gives dtrmm_ the bundled library's prefix. */
#include <stdbool.h>
#include <stdlib.h>

void dtrmm_(const char *, const char *, const char *, const char *, const int *, const int *,
            const double *, const double *, const int *, double *, const int *, size_t, size_t,
            size_t, size_t);

/* A 1×1 product makes OpenBLAS map its first buffer, which stays mapped for any thread to use. */
static inline void map_first_blas_buffer(void)
{
    const int order = 1;
    double one = 1, product = 1;
    dtrmm_("L", "U", "N", "N", &order, &order, &one, &one, &order, &product, &order, 1, 1, 1, 1);
}

/* Tries to allocate a buffer for each caller. It touches no page, so it takes microseconds. */
static inline bool has_room_for_blas(int callers)
{
    void *volatile block = calloc(callers, 40 << 20);
    bool has_room = block != NULL;
    free(block);
    return has_room;
}
