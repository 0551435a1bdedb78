/* The keys span a short range, so each thread totals into a table of its own. Only the keys are sorted. */
#include "../common/inputs.h"

typedef struct {
  int64_t first, spent;
} Group;

static int by_first(const void *a, const void *b) {
  int64_t x = ((const Group *)a)->first, y = ((const Group *)b)->first;
  return (x > y) - (x < y);
}

static int run(const Input *inputs, double *answers) {
  const int64_t *customer = inputs[0].data, *price = inputs[2].data, *quantity = inputs[3].data;
  int64_t n = inputs[0].shape[0], low = customer[0], high = low, count = 0;
#pragma omp parallel for reduction(min : low) reduction(max : high)
  for (int64_t i = 0; i < n; i++) low = MIN(low, customer[i]), high = MAX(high, customer[i]);
  int64_t keys = high - low + 1, first[keys], spent[keys];
  for (int64_t key = 0; key < keys; key++) first[key] = n, spent[key] = 0;
#pragma omp parallel for reduction(min : first[:keys]) reduction(+ : spent[:keys])
  for (int64_t i = 0; i < n; i++) {
    int64_t key = customer[i] - low;
    if (i < first[key]) first[key] = i;
    spent[key] += price[i] * quantity[i];
  }
  Group groups[keys];
  for (int64_t key = 0; key < keys; key++)
    if (first[key] < n) groups[count++] = (Group){first[key], spent[key]};
  qsort(groups, count, sizeof *groups, by_first);
  double totals[count];
  answers[0] = count, answers[1] = answers[2] = 0;
  for (int64_t g = 0; g < count; g++) totals[g] = groups[g].spent, answers[1] += (g + 1) * totals[g];
  qsort(totals, count, sizeof *totals, ascending);
  for (int64_t g = MAX(0, count - 10); g < count; g++) answers[2] += totals[g];
  return 3;
}
