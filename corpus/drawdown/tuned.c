/* Both scans, the filter and the three totals in one pass, with nothing stored. */
#include "../common/inputs.h"

static int run(const Input *inputs, double *answers) {
  const int64_t *moves = inputs[0].data;
  int64_t n = inputs[0].shape[0], price = 0, peak = moves[0], worst = 0, count = 0, last = 0, travel = 0;
  for (int64_t i = 0; i < n; i++) {
    price += moves[i];
    peak = MAX(peak, price);
    int64_t fall = peak - price;
    worst = MAX(worst, fall);
    if (fall > 500) {
      travel += count++ ? labs(fall - last) : 0;
      last = fall;
    }
  }
  answers[0] = worst, answers[1] = count, answers[2] = travel;
  return 3;
}
