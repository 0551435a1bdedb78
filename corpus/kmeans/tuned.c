/* Points are transposed in blocks, so that a vector holds one coordinate of several. Each round is one pass,
   which both finds the nearest centre and adds to its sum. */
#include "../common/inputs.h"

enum { D = 8, BLOCK = 32 };

static int run(const Input *inputs, double *answers) {
  const double *points = inputs[2].data;
  long k = inputs[0].number, n = inputs[2].shape[0], blocks = (n + BLOCK - 1) / BLOCK;
  double(*packed)[D][BLOCK] = allocate(blocks * sizeof *packed), centres[k * D], total = 0;
#pragma omp parallel for
  for (long i = 0; i < blocks * BLOCK; i++)
    for (int d = 0; d < D; d++) packed[i / BLOCK][d][i % BLOCK] = points[MIN(i, n - 1) * D + d];
  memcpy(centres, points, sizeof centres);
  for (int round = 0; round <= 10; round++) {
    double sums[k * D], counts[k];
    memset(sums, 0, sizeof sums), memset(counts, 0, sizeof counts), total = 0;
#pragma omp parallel for reduction(+ : sums[:k * D], counts[:k], total)
    for (long b = 0; b < blocks; b++) {
      double least[BLOCK];
      long nearest[BLOCK] = {0};
      for (int l = 0; l < BLOCK; l++) least[l] = 1e300;
      for (long c = 0; c < k; c++)
#pragma omp simd
        for (int l = 0; l < BLOCK; l++) {
          double distance = 0;
          for (int d = 0; d < D; d++) {
            double gap = packed[b][d][l] - centres[c * D + d];
            distance += gap * gap;
          }
          nearest[l] = distance < least[l] ? c : nearest[l];
          least[l] = MIN(distance, least[l]);
        }
      for (int l = 0; l < MIN(BLOCK, n - b * BLOCK); l++) {
        total += least[l], counts[nearest[l]]++;
#pragma omp simd
        for (int d = 0; d < D; d++) sums[nearest[l] * D + d] += points[(b * BLOCK + l) * D + d];
      }
    }
    for (long i = 0; i < k * D; i++) centres[i] = sums[i] / MAX(1, counts[i / D]);
  }
  free(packed);
  answers[0] = total;
  return 1;
}
