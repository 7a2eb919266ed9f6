// The adjoint of the Runge-Kutta steps. Each step's state is kept, and its stages are worked out
// again on the way back. A state has a 1 before its n entries, so that rate i is x[i] * state[i].
#include "operands.h"

namespace {

struct Stepper {
  const double* x;
  long n, steps;
  double h;
  Vector second, third, fourth;  // The states at which the later stages take their rates.

  explicit Stepper(const Operand* in)
      : x(in[0].data), n(in[0].rows), steps(*in[1].data), h(2.0 / steps),
        second(n + 1, 1.0), third(second), fourth(second) {}

  void move(const double* y, double time, const double* at, double* __restrict to) const {
    for (long i = 0; i < n; i++) to[i + 1] = y[i + 1] + time * x[i] * at[i];
  }

  void stages(const double* y) {
    move(y, h / 2, y, second.data());
    move(y, h / 2, second.data(), third.data());
    move(y, h, third.data(), fourth.data());
  }

  void advance(const double* y, double* __restrict next) {
    stages(y);
    const double sixth = h / 6;
    next[0] = 1;
    for (long i = 0; i < n; i++)
      next[i + 1] = y[i + 1] + sixth * x[i] * (y[i] + 2 * (second[i] + third[i]) + fourth[i]);
  }

  // The sensitivity of a stage's rates, from those of the step's result and the next stage's rates.
  void pull(const double* result, double weight, double time, const double* later,
            double* __restrict rates) const {
    for (long i = 0; i < n - 1; i++) rates[i] = weight * result[i] + time * x[i + 1] * later[i + 1];
    rates[n - 1] = weight * result[n - 1];
  }
};

}  // namespace

EXPORT(objective) {
  Stepper stepper(in);
  Vector y(stepper.n + 1), next(y);
  y[0] = 1;
  for (long step = 0; step < stepper.steps; step++, y.swap(next))
    stepper.advance(y.data(), next.data());
  std::copy(y.begin() + 1, y.end(), out);
}

EXPORT(slopes) {
  Stepper s(in);
  const long n = s.n;
  const double h = s.h;
  static Vector states;  // Kept between calls, since fresh pages are slow.
  states.resize(s.steps * (n + 1));
  const auto state = [&](long step) { return &states[step * (n + 1)]; };
  std::fill_n(state(0), n + 1, 0.0);
  state(0)[0] = 1;
  for (long step = 1; step < s.steps; step++) s.advance(state(step - 1), state(step));

  Vector dy(n), d1(n), d2(n), d3(n), d4(n);
  dy[n - 1] = 1;
  std::fill_n(out, n, 0.0);
  for (long step = s.steps - 1; step >= 0; step--) {
    const double* y = state(step);
    s.stages(y);
    for (long i = 0; i < n; i++) d4[i] = h / 6 * dy[i];
    s.pull(dy.data(), h / 3, h, d4.data(), d3.data());
    s.pull(dy.data(), h / 3, h / 2, d3.data(), d2.data());
    s.pull(dy.data(), h / 6, h / 2, d2.data(), d1.data());
    for (long i = 0; i < n; i++)
      out[i] += d1[i] * y[i] + d2[i] * s.second[i] + d3[i] * s.third[i] + d4[i] * s.fourth[i];
    for (long i = 1; i < n; i++) dy[i - 1] += s.x[i] * (d1[i] + d2[i] + d3[i] + d4[i]);
  }
}
