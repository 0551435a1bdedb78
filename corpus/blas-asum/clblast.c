#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  return CLBlastDasum(in[0].count, out->memory, 0, in[0].memory, 0, 1, &queue, NULL);
}
