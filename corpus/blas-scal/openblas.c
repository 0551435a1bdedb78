#define UPDATED 1
#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  cblas_dscal(out->count, in[0].data[0], out->data, 1);
  return 0;
}
