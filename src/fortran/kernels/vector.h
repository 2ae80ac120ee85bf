/* One register of the kernel set that is being compiled. */
#include <stddef.h>
#include <string.h>

enum { WIDTH = LYAPKIT_VECTOR_WIDTH };

typedef double vector __attribute__((vector_size(WIDTH * sizeof(double))));

#define INLINE static inline __attribute__((always_inline))

/* The name of a function in this kernel set. runtime/kernels.h chooses among the sets. */
#define IN_VARIANT(name) NAME_IN(name, LYAPKIT_VARIANT)
#define NAME_IN(name, variant) JOINED(name, variant)
#define JOINED(name, variant) name##_##variant##_
