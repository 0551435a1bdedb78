/* The same squarings, on rows of bits. A row takes in only the rows whose bits it has set. */
#include "../common/inputs.h"

enum { CHUNK = 16 };

static int square(long n, long words, const uint64_t *restrict from, uint64_t *restrict to) {
  int changed = 0;
#pragma omp parallel for reduction(| : changed) schedule(static, 16)
  for (long i = 0; i < n; i++) {
    const uint64_t *row = &from[i * words];
    for (long start = 0; start < words; start += CHUNK) {
      uint64_t reach[CHUNK];
      memcpy(reach, row + start, sizeof reach);
      for (long w = 0; w < words; w++)
        for (uint64_t bits = row[w]; bits; bits &= bits - 1) {
          const uint64_t *next = &from[(64 * w + __builtin_ctzll(bits)) * words + start];
#pragma omp simd
          for (int c = 0; c < CHUNK; c++) reach[c] |= next[c];
        }
      changed |= memcmp(reach, row + start, sizeof reach) != 0;
      memcpy(&to[i * words + start], reach, sizeof reach);
    }
  }
  return changed;
}

static int run(const Input *inputs, double *answers) {
  const double *chance = inputs[0].data;
  long n = inputs[0].shape[0], words = (n + 64 * CHUNK - 1) / (64 * CHUNK) * CHUNK, sum = 0, cyclic = 0;
  uint64_t *from = allocate(n * words * 8), *to = allocate(n * words * 8);
#pragma omp parallel for
  for (long i = 0; i < n; i++)
    for (long w = 0; w < words; w++) {
      uint64_t bits = 0;
      for (long b = 0; b < MIN(64, n - 64 * w); b++) bits |= (uint64_t)(chance[i * n + 64 * w + b] < 1.5 / n) << b;
      from[i * words + w] = bits;
    }
  while (square(n, words, from, to)) SWAP(uint64_t *, from, to);
  for (long i = 0; i < n; i++) {
    for (long w = 0; w < words; w++) sum += (i + 1) * __builtin_popcountll(from[i * words + w]);
    cyclic += from[i * words + i / 64] >> i % 64 & 1;
  }
  free(from), free(to);
  answers[0] = sum, answers[1] = cyclic;
  return 2;
}
