/* The product of two n by n integer matrices, as a plain triple loop. */
#include "../common/bench.h"

static double run(int n) {
  size_t bytes = sizeof(int64_t[n][n]);
  int64_t(*a)[n] = allocate(bytes), (*b)[n] = allocate(bytes), (*c)[n] = allocate(bytes);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      a[i][j] = (i * 7 + j * 3) % 101;
      b[i][j] = (i * 5 + j * 11) % 103;
    }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      int64_t total = 0;
      for (int k = 0; k < n; k++) total += a[i][k] * b[k][j];
      c[i][j] = total;
    }
  int64_t checksum = 0;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) checksum += c[i][j] * (i % 7 + 1);
  free(a);
  free(b);
  free(c);
  return checksum;
}
