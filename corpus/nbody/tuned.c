/* One vector loop a body, with nothing stored. The inverse root starts in single precision and takes one
   third-order correction, which is cheaper than a double's root and division. */
#include "../common/inputs.h"

static inline double inverse_root(double x) {
  double guess = 1 / sqrtf((float)x), miss = 1 - x * guess * guess;
  return guess + guess * miss * (0.5 + 0.375 * miss);
}

static int run(const Input *inputs, double *answers) {
  const double *mass = inputs[0].data, dt = 0.001;
  long n = inputs[0].shape[0];
  double *x = allocate(3 * n * sizeof *x), *y = x + n, *z = y + n, *speed = calloc(3 * n, sizeof *speed);
  memcpy(x, inputs[2].data, 3 * n * sizeof *x);
#pragma omp parallel
  for (int step = 0; step < 10; step++) {
#pragma omp for
    for (long i = 0; i < n; i++) {
      double ax = 0, ay = 0, az = 0;
#pragma omp simd reduction(+ : ax, ay, az)
      for (long j = 0; j < n; j++) {
        double dx = x[j] - x[i], dy = y[j] - y[i], dz = z[j] - z[i];
        double near = inverse_root(0.01 + dx * dx + dy * dy + dz * dz), strength = mass[j] * near * near * near;
        ax += strength * dx, ay += strength * dy, az += strength * dz;
      }
      speed[i] += dt * ax, speed[n + i] += dt * ay, speed[2 * n + i] += dt * az;
    }
#pragma omp for
    for (long i = 0; i < 3 * n; i++) x[i] += dt * speed[i];
  }
  answers[0] = 0;
  for (long i = 0; i < 3 * n; i++) answers[0] += 0.5 * mass[i % n] * speed[i] * speed[i];
  free(x), free(speed);
  return 1;
}
