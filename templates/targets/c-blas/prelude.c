// @import cblas_dgemm cblas_sgemm
#include <cblas.h>

// @helper multiply_$E
// The product of an m by k and a k by n matrix, either of which may be stored transposed.
static void multiply_$E($T *c, int64_t m, int64_t n, int64_t k, const $T *a, bool a_turned, const $T *b, bool b_turned) {
    if (m == 0 || n == 0 || k == 0) {
        memset(c, 0, m * n * sizeof *c);
    } else if ((m | n | k) >> 31) {
        // BLAS takes 32-bit extents.
        for (int64_t at = 0; at < m * n; at++) {
            int64_t i = at / n, j = at % n;
            c[at] = 0;
            for (int64_t l = 0; l < k; l++) c[at] += a[a_turned ? l * m + i : i * k + l] * b[b_turned ? j * k + l : l * n + j];
        }
    } else {
        _Generic(*c, float: cblas_sgemm, double: cblas_dgemm)(
            CblasRowMajor, a_turned ? CblasTrans : CblasNoTrans, b_turned ? CblasTrans : CblasNoTrans,
            m, n, k, 1, a, a_turned ? m : k, b, b_turned ? k : n, 0, c, n);
    }
}

