#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  out->data[0] = cblas_dasum(in[0].count, in[0].data, 1);
  return 0;
}
