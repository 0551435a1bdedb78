#define UPDATED 4
#include "../common/blas.h"

static int run(const Array *in, Array *out) {
  return CLBlastDgemv(CLBlastLayoutRowMajor, CLBlastTransposeNo, in[0].shape[0], in[0].shape[1], in[1].data[0],
                      in[0].memory, 0, in[0].shape[1], in[3].memory, 0, 1, in[2].data[0], out->memory, 0, 1, &queue, NULL);
}
