#define UPDATED 4
#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  cblas_dgemv(CblasRowMajor, CblasNoTrans, in[0].shape[0], in[0].shape[1], in[1].data[0], in[0].data, in[0].shape[1],
              in[3].data, 1, in[2].data[0], out->data, 1);
  return 0;
}
