#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  return CLBlastDdot(in[0].count, out->memory, 0, in[0].memory, 0, 1, in[1].memory, 0, 1, &queue, NULL);
}
