/* Chooses the kernel set, once, at the first call. */
#include "kernels.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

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

DECLARE_VARIANTS(lyapkit_precise_product, precise_product);
void lyapkit_precise_product(const struct precise_product *product)
{
    VARIANT(precise_product)(product);
}
