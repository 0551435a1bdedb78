/* Two buffers and one parallel region. Only the ends of a row wrap. */
#include "../common/inputs.h"

static void step_row(long n, long i, long j, const double *restrict from, double *restrict to) {
  const double *row = &from[(i * n + j) * n];
  const double *up = &from[((i + 1) % n * n + j) * n], *down = &from[((i + n - 1) % n * n + j) * n];
  const double *north = &from[(i * n + (j + 1) % n) * n], *south = &from[(i * n + (j + n - 1) % n) * n];
  double *out = &to[(i * n + j) * n];
#define CELL(k, left, right) out[k] = 0.4 * row[k] + 0.1 * (row[left] + row[right] + up[k] + down[k] + north[k] + south[k])
  CELL(0, n - 1, 1 % n);
#pragma omp simd
  for (long k = 1; k < n - 1; k++) CELL(k, k - 1, k + 1);
  CELL(n - 1, MAX(n - 2, 0), 0);
}

static int run(const Input *inputs, double *answers) {
  const double *start = inputs[1].data;
  long n = inputs[1].shape[0], cells = n * n * n;
  double *heat[2] = {allocate(cells * 8), allocate(cells * 8)}, sum = 0;
#pragma omp parallel
  {
    for (int step = 0; step < 40; step++)
#pragma omp for
      for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) step_row(n, i, j, step ? heat[step % 2] : start, heat[1 - step % 2]);
#pragma omp for reduction(+ : sum)
    for (long at = 0; at < cells; at++) sum += heat[0][at] * start[at];
  }
  free(heat[0]), free(heat[1]);
  answers[0] = sum;
  return 1;
}
