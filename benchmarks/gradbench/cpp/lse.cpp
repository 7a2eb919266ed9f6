// The gradient is the softmax, so each exponential is taken once.
#include "operands.h"

static double largest(const Operand& x) {
  double top = x.data[0];
  for (long i = 1; i < x.rows; i++) top = std::max(top, x.data[i]);
  return top;
}

EXPORT(objective) {
  const Operand x = in[0];
  const double top = largest(x);
  double total = 0;
  for (long i = 0; i < x.rows; i++) total += std::exp(x.data[i] - top);
  *out = top + std::log(total);
}

EXPORT(slopes) {
  const Operand x = in[0];
  const double top = largest(x);
  double total = 0;
  for (long i = 0; i < x.rows; i++) total += out[i] = std::exp(x.data[i] - top);
  const double scale = 1 / total;
  for (long i = 0; i < x.rows; i++) out[i] *= scale;
}
