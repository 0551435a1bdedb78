#define UPDATED 1
#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  return CLBlastDscal(out->count, in[0].data[0], out->memory, 0, 1, &queue, NULL);
}
