// For each point, each component's responsibility weights the slopes of its own log density.
// The innermost loops run over the components, which lie side by side, so that they vectorise.
#include <numbers>

#include "operands.h"

namespace {

// A row for each parameter, and a column for each component.
struct Table {
  long k;
  Vector entries;
  Table(long rows, long k) : k(k), entries(rows * k) {}
  explicit Table(const Operand& a) : Table(a.columns, a.rows) {
    for (long c = 0; c < k; c++)
      for (long j = 0; j < a.columns; j++) (*this)[j][c] = a.row(c)[j];
  }
  double* operator[](long row) { return &entries[row * k]; }
};

// Replaces the terms by their softmax.
double log_sum_exp(Vector& terms) {
  const double top = *std::max_element(terms.begin(), terms.end());
  double total = 0;
  for (double& term : terms) total += term = std::exp(term - top);
  for (double& term : terms) term /= total;
  return top + std::log(total);
}

void add_product(long k, const double* a, const double* b, double* __restrict total) {
  for (long c = 0; c < k; c++) total[c] += a[c] * b[c];
}

double wishart_constant(long d, double m, double gamma) {
  const double freedom = d + m + 1;
  double log_gamma_d = d * (d - 1) / 4.0 * std::log(std::numbers::pi);
  for (long j = 0; j < d; j++) log_gamma_d += std::lgamma((freedom - j) / 2);
  return freedom * d * std::log(gamma / std::numbers::sqrt2) - log_gamma_d;
}

template <bool differentiate>
double posterior(const Operand* in, double* out) {
  const Operand alpha = in[0], q = in[2], x = in[4];
  const double m = *in[5].data, gamma = *in[6].data;
  const long k = alpha.rows, n = x.rows, d = x.columns, below = in[3].columns;
  Table mu(in[1]), diagonal(q), l(in[3]), centred(d, k), whitened(d, k);
  Table d_diagonal(d, k), d_l(below, k), d_whitened(d, k);
  Vector weights(alpha.data, alpha.data + k), offset(weights), beta(k), shares(k);

  double total = k * wishart_constant(d, m, gamma);
  total -= n * (d / 2.0 * std::log(2 * std::numbers::pi) + log_sum_exp(weights));
  for (long j = 0; j < d; j++)
    for (long c = 0; c < k; c++) {
      offset[c] += q.row(c)[j];
      diagonal[j][c] = std::exp(q.row(c)[j]);
      total += m * q.row(c)[j] - std::pow(gamma * diagonal[j][c], 2) / 2;
    }
  for (double entry : l.entries) total -= std::pow(gamma * entry, 2) / 2;

  for (long i = 0; i < n; i++) {
    for (long j = 0; j < d; j++)
      for (long c = 0; c < k; c++) {
        centred[j][c] = x.row(i)[j] - mu[j][c];
        whitened[j][c] = diagonal[j][c] * centred[j][c];
      }
    for (long j = 0, at = 0; j < d; j++)
      for (long row = j + 1; row < d; row++) add_product(k, l[at++], centred[j], whitened[row]);
    beta = offset;
    for (long j = 0; j < d; j++)
      for (long c = 0; c < k; c++) beta[c] -= whitened[j][c] * whitened[j][c] / 2;
    total += log_sum_exp(beta);
    if (!differentiate) continue;

    for (long c = 0; c < k; c++) shares[c] += beta[c];
    for (long j = 0; j < d; j++) {
      for (long c = 0; c < k; c++) d_whitened[j][c] += whitened[j][c] *= -beta[c];
      add_product(k, whitened[j], centred[j], d_diagonal[j]);
    }
    for (long j = 0, at = 0; j < d; j++)
      for (long row = j + 1; row < d; row++) add_product(k, whitened[row], centred[j], d_l[at++]);
  }
  if (!differentiate) return total;

  double *by_alpha = out, *by_mu = out + k, *by_q = by_mu + k * d, *by_l = by_q + k * d;
  for (long c = 0; c < k; c++) {
    by_alpha[c] = shares[c] - n * weights[c];
    for (long j = 0, at = 0; j < d; j++) {
      const double entry = diagonal[j][c];
      by_q[c * d + j] = shares[c] + m + entry * (d_diagonal[j][c] - gamma * gamma * entry);
      by_mu[c * d + j] = -entry * d_whitened[j][c];
      for (long row = j + 1; row < d; row++, at++) {
        by_mu[c * d + j] -= l[at][c] * d_whitened[row][c];
        by_l[c * below + at] = d_l[at][c] - gamma * gamma * l[at][c];
      }
    }
  }
  return total;
}

}  // namespace

EXPORT(objective) { *out = posterior<false>(in, nullptr); }
EXPORT(slopes) { posterior<true>(in, out); }
