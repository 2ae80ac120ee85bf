/* Chooses the kernel set, once, at the first call. */
#include "kernels.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "lanes.h"
#include "precise_product.h"

static bool avx2_is_usable(void)
{
#ifdef LYAPKIT_HAS_AVX2
    const char *wish = getenv("LYAPKIT_KERNELS");
    if (wish != NULL && strcmp(wish, "baseline") == 0)
        return false;
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

bool lyapkit_uses_avx2(void)
{
    static atomic_int choice = -1;
    if (choice < 0)
        choice = avx2_is_usable();
    return choice;
}

typedef double _Complex complex;

/* Defines lyapkit_<name>, which passes its arguments on to the chosen set. */
#define DISPATCH(name, parameters, ...)                                                            \
    void lyapkit_##name parameters;                                                                \
    DECLARE_VARIANTS(lyapkit_##name, name);                                                        \
    void lyapkit_##name parameters { VARIANT(name)(__VA_ARGS__); }

DISPATCH(precise_product, (const struct precise_product *product), product)
DISPATCH(add_scaled_rows,
         (int rows, int columns, const complex *z, const complex *x, const complex *x_low,
          complex *high, complex *low),
         rows, columns, z, x, x_low, high, low)
DISPATCH(solve_in_lanes, (const struct lanes_request *request), request)
DISPATCH(complex_axpy, (int n, const complex *a, const complex *x, complex *y), n, a, x, y)
DISPATCH(complex_dot, (int n, const complex *x, const complex *y, complex *sum), n, x, y, sum)
DISPATCH(complex_rotation, (int n, double c, const complex *s, complex *x, int ld, int are_rows), n,
         c, s, x, ld, are_rows)
