// Expansion in minors. A minor's sensitivity is the signed product of the entries above it, which
// is known on the way down, so one recursion gives the determinant and its gradient.
#include <bit>

#include "operands.h"

// The determinant from `row` down, of the columns whose bits are set.
template <bool differentiate>
static double expand(const Operand& a, long row, unsigned columns, double weight, double* slope) {
  if (row == a.rows) return 1;
  double total = 0, sign = 1;
  for (unsigned left = columns; left; left &= left - 1, sign = -sign) {
    const int column = std::countr_zero(left);
    const double entry = sign * a.row(row)[column];
    const double minor =
        expand<differentiate>(a, row + 1, columns ^ 1u << column, weight * entry, slope);
    if (differentiate) slope[row * a.columns + column] += weight * sign * minor;
    total += entry * minor;
  }
  return total;
}

EXPORT(objective) { *out = expand<false>(in[0], 0, (1u << in[0].rows) - 1, 1, nullptr); }

EXPORT(slopes) {
  std::fill_n(out, in[0].size(), 0.0);
  expand<true>(in[0], 0, (1u << in[0].rows) - 1, 1, out);
}
