// The slope by x_j is minus the sum over points of the residual times t^j.
#include "operands.h"

template <bool differentiate>
static double fit(const Operand* in, double* __restrict slope) {
  const double* x = in[0].data;
  const long m = in[0].rows, n = *in[1].data;
  Vector powers(m);
  if (differentiate) std::fill_n(slope, m, 0.0);
  double total = 0;
  for (long i = 0; i < n; i++) {
    const double t = 2.0 * i / (n - 1) - 1;
    double residual = (t > 0) - (t < 0), power = 1;
    for (long j = 0; j < m; j++) {
      powers[j] = power;
      residual -= x[j] * power;
      power *= t;
    }
    total += residual * residual;
    if (differentiate)
      for (long j = 0; j < m; j++) slope[j] -= residual * powers[j];
  }
  return total / 2;
}

EXPORT(objective) { *out = fit<false>(in, nullptr); }
EXPORT(slopes) { fit<true>(in, out); }
