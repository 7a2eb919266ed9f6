// Back-propagation through time. The gates are kept, so the way back calls no function.
#include "operands.h"

namespace {

// One entry of one layer at one step: its input, its state before, and its gates.
struct Cell {
  double x, h, m, forget, input, output, change, squashed;
};

// Kept between calls, since fresh pages are slow.
std::vector<Cell> cells;
Vector d_outputs;  // The slope of the loss by y, at each step.

double sigmoid(double x) { return 1 / (1 + std::exp(-x)); }

double forward(const Operand* in) {
  const Operand main = in[0], extra = in[1], sequence = in[3];
  const long b = sequence.columns, steps = sequence.rows - 1, layers = main.rows / 2;
  const double scale = -1.0 / (b * steps);
  Vector state(in[2].data, in[2].data + in[2].size()), x(b);
  cells.resize(steps * layers * b);
  d_outputs.resize(steps * b);
  Cell* cell = cells.data();
  double total = 0;
  for (long t = 0; t < steps; t++) {
    for (long j = 0; j < b; j++) x[j] = sequence.row(t)[j] * extra.row(0)[j];
    for (long layer = 0; layer < layers; layer++)
      for (long j = 0; j < b; j++) {
        const double *w = main.row(2 * layer) + j, *bias = w + 4 * b;
        double &h = state[2 * layer * b + j], &m = state[(2 * layer + 1) * b + j];
        Cell& c = *cell++;
        c.x = x[j], c.h = h, c.m = m;
        c.forget = sigmoid(c.x * w[0] + bias[0]);
        c.input = sigmoid(h * w[b] + bias[b]);
        c.output = sigmoid(c.x * w[2 * b] + bias[2 * b]);
        c.change = std::tanh(h * w[3 * b] + bias[3 * b]);
        m = m * c.forget + c.input * c.change;
        c.squashed = std::tanh(m);
        x[j] = h = c.output * c.squashed;
      }
    const double* target = sequence.row(t + 1);
    double *dy = &d_outputs[t * b], normaliser = 2, hits = 0;
    for (long j = 0; j < b; j++) {
      const double y = x[j] * extra.row(1)[j] + extra.row(2)[j];
      normaliser += dy[j] = std::exp(y);
      total += target[j] * y, hits += target[j];
    }
    total -= hits * std::log(normaliser);
    for (long j = 0; j < b; j++) dy[j] = scale * (target[j] - hits / normaliser * dy[j]);
  }
  return scale * total;
}

}  // namespace

EXPORT(objective) { *out = forward(in); }

EXPORT(slopes) {
  forward(in);
  const Operand main = in[0], extra = in[1], sequence = in[3];
  const long b = sequence.columns, layers = main.rows / 2;
  std::fill_n(out, main.size() + extra.size(), 0.0);
  double* d_extra = out + main.size();
  Vector d_state(in[2].size()), dx(b);
  for (long t = sequence.rows - 2; t >= 0; t--) {
    const Cell* step = &cells[t * layers * b];
    for (long j = 0; j < b; j++) {
      const Cell& last = step[(layers - 1) * b + j];
      const double dy = d_outputs[t * b + j];
      d_extra[b + j] += dy * last.output * last.squashed;
      d_extra[2 * b + j] += dy;
      dx[j] = dy * extra.row(1)[j];
    }
    for (long layer = layers - 1; layer >= 0; layer--)
      for (long j = 0; j < b; j++) {
        const Cell& c = step[layer * b + j];
        const double* w = main.row(2 * layer) + j;
        double *dw = out + 8 * layer * b + j, *d_bias = dw + 4 * b;
        double &dh = d_state[2 * layer * b + j], &dm = d_state[(2 * layer + 1) * b + j];
        dh += dx[j];
        dm += dh * c.output * (1 - c.squashed * c.squashed);
        const double d_gate[] = {
            dm * c.m * c.forget * (1 - c.forget), dm * c.change * c.input * (1 - c.input),
            dh * c.squashed * c.output * (1 - c.output), dm * c.input * (1 - c.change * c.change)};
        for (int g = 0; g < 4; g++) {
          dw[g * b] += d_gate[g] * (g % 2 ? c.h : c.x);
          d_bias[g * b] += d_gate[g];
        }
        dx[j] = d_gate[0] * w[0] + d_gate[2] * w[2 * b];
        dh = d_gate[1] * w[b] + d_gate[3] * w[3 * b];
        dm *= c.forget;
      }
    for (long j = 0; j < b; j++) d_extra[j] += dx[j] * sequence.row(t)[j];
  }
}
