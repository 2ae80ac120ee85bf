/* One register of the kernel set that is being compiled. */
#include <stddef.h>
#include <string.h>

enum { WIDTH = LYAPKIT_VECTOR_WIDTH };

typedef double vector __attribute__((vector_size(WIDTH * sizeof(double))));

#define INLINE static inline __attribute__((always_inline))
