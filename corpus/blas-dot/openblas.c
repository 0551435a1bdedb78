#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  out->data[0] = cblas_ddot(in[0].count, in[0].data, 1, in[1].data, 1);
  return 0;
}
