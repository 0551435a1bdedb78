/* What the C rivals and their two harnesses share. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define SWAP(type, a, b) do { type swap_ = a; a = b; b = swap_; } while (0)

/* Uninitialised memory on a cache-line boundary; release it with free(). */
__attribute__((malloc)) static inline void *allocate(size_t bytes) {
  void *p = aligned_alloc(64, (bytes / 64 + 1) * 64);
  if (!p) {
    perror("allocate");
    exit(1);
  }
  return p;
}

/* x mod m for whole numbers 0 <= x < 2^51.  Unlike 64-bit %, this vectorises. */
static inline double residue(double x, double m) {
  return x - m * floor((x + 0.5) * (1 / m));
}

static double now_ms(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec * 1e-6;
}

static int ascending(const void *a, const void *b) {
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

#endif
