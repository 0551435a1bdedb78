/* Timing harness for C programs with several inputs or answers: define run(), get main().
   Usage: PROGRAM INPUT... RUNS, where an input is a number or a .npy file of 8-byte elements.
   Prints "ANSWER... MEDIAN_MS". */
#ifndef INPUTS_H
#define INPUTS_H

#include "support.h"

enum { MAX_INPUTS = 8, MAX_ANSWERS = 8 };

typedef struct {
  double number;
  long shape[3];
  const void *data;
} Input;

/* Fills in the answers, and gives how many there are. */
static int run(const Input *inputs, double *answers);

static Input read_input(const char *word) {
  char *end, header[1024] = "";
  Input input = {strtod(word, &end), {1, 1, 1}, NULL};
  if (!*end) return input;
  unsigned char start[10];
  FILE *file = fopen(word, "rb");
  size_t length = file && fread(start, 10, 1, file) ? start[8] | start[9] << 8 : 0;
  char *shape = length && length < sizeof header && fread(header, length, 1, file) ? strchr(header, '(') : NULL;
  if (shape) sscanf(shape, "(%ld,%ld,%ld", &input.shape[0], &input.shape[1], &input.shape[2]);
  size_t count = input.shape[0] * input.shape[1] * input.shape[2];
  void *data = allocate(8 * count);
  if (!shape || fread(data, 8, count, file) != count) {
    fprintf(stderr, "cannot read %s\n", word);
    exit(2);
  }
  fclose(file);
  input.data = data;
  return input;
}

int main(int argc, char **argv) {
  int runs = argc > 2 && argc <= MAX_INPUTS + 2 ? atoi(argv[argc - 1]) : 0;
  if (runs < 1) {
    fprintf(stderr, "usage: %s INPUT... RUNS\n", argv[0]);
    return 2;
  }
  Input inputs[MAX_INPUTS];
  for (int i = 0; i < argc - 2; i++) inputs[i] = read_input(argv[i + 1]);
  /* A call through a volatile pointer can be neither hoisted nor dropped. */
  int (*volatile work)(const Input *, double *) = run;
  double answers[MAX_ANSWERS], *ms = allocate(runs * sizeof *ms);
  int count = work(inputs, answers);
  for (int r = 0; r < runs; r++) {
    double start = now_ms();
    work(inputs, answers);
    ms[r] = now_ms() - start;
  }
  qsort(ms, runs, sizeof *ms, ascending);
  for (int i = 0; i < count; i++) printf("%.17g ", answers[i]);
  printf("%.4f\n", (ms[(runs - 1) / 2] + ms[runs / 2]) / 2);
  free(ms);
  return 0;
}

#endif
