/* The Fortran is compiled once for each kernel set, with the set's name on each entry point. */
#pragma once

#include <stdbool.h>

bool lyapkit_uses_avx2(void);

#ifdef LYAPKIT_HAS_AVX2
#define DECLARE_VARIANTS(entry, name) extern __typeof__(entry) name##_baseline_, name##_avx2_
#define VARIANT(name) (lyapkit_uses_avx2() ? name##_avx2_ : name##_baseline_)
#else
#define DECLARE_VARIANTS(entry, name) extern __typeof__(entry) name##_baseline_
#define VARIANT(name) name##_baseline_
#endif
