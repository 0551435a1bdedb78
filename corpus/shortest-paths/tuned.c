/* The same squarings, on 32-bit costs, with a tile of the result held in registers. */
#include "../common/inputs.h"

enum { ROWS = 4, COLUMNS = 32, FAR = 1 << 29 };

static void square(long n, long width, const int32_t *restrict from, int32_t *restrict to) {
#pragma omp parallel for collapse(2)
  for (long j = 0; j < width; j += COLUMNS)
    for (long i = 0; i < n; i += ROWS) {
      int32_t least[ROWS][COLUMNS];
      for (int r = 0; r < ROWS; r++) memcpy(least[r], &from[(i + r) * width + j], sizeof *least);
      for (long k = 0; k < n; k++)
#pragma GCC unroll 4
        for (int r = 0; r < ROWS; r++)
#pragma omp simd
          for (int c = 0; c < COLUMNS; c++) {
            int32_t via = from[(i + r) * width + k] + from[k * width + j + c], known = least[r][c];
            least[r][c] = MIN(known, via);
          }
      for (int r = 0; r < ROWS; r++) memcpy(&to[(i + r) * width + j], least[r], sizeof *least);
    }
}

static int run(const Input *inputs, double *answers) {
  const int64_t *cost = inputs[0].data;
  long n = inputs[0].shape[0], width = (n + COLUMNS - 1) / COLUMNS * COLUMNS, most = 0, sum = 0;
  int32_t *from = allocate(width * width * sizeof *from), *to = allocate(width * width * sizeof *to);
  for (long i = 0; i < width; i++)
    for (long j = 0; j < width; j++) from[i * width + j] = i == j ? 0 : i < n && j < n ? cost[i * n + j] : FAR;
  for (long hops = 1; hops < n; hops *= 2) {
    square(n, width, from, to);
    SWAP(int32_t *, from, to);
  }
  for (long i = 0; i < n; i++)
    for (long j = 0; j < n; j++) most = MAX(most, from[i * width + j]), sum += (i + 1) * from[i * width + j];
  free(from), free(to);
  answers[0] = most, answers[1] = sum;
  return 2;
}
