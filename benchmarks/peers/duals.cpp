// Particle and saddle over templated dual numbers, forward over forward.
// Usage: duals particle|saddle START RUNS. Prints the best time in seconds, then the result.

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <tuple>

namespace {

using std::size_t;
using std::sqrt;

// The depth of nesting serves as the tag. A shallower operand is a constant, and has overloads
// of its own so that no time goes on zero tangents, which IEEE rules forbid folding away.
template <class T> struct Dual {
  T primal, tangent;

  Dual(double constant = 0) : primal(constant), tangent(0) {}
  Dual(T primal, T tangent) : primal(primal), tangent(tangent) {}
};

template <class T> constexpr int depth = 0;
template <class T> constexpr int depth<Dual<T>> = 1 + depth<T>;
template <class C, class T> concept Within = depth<C> <= depth<T>;

template <class T> Dual<T> operator-(Dual<T> a) { return {-a.primal, -a.tangent}; }

template <class T> Dual<T> operator+(Dual<T> a, Dual<T> b) {
  return {a.primal + b.primal, a.tangent + b.tangent};
}
template <class T, Within<T> C> Dual<T> operator+(Dual<T> a, C c) {
  return {a.primal + c, a.tangent};
}
template <class T, Within<T> C> Dual<T> operator+(C c, Dual<T> a) { return a + c; }

template <class T> Dual<T> operator-(Dual<T> a, Dual<T> b) {
  return {a.primal - b.primal, a.tangent - b.tangent};
}
template <class T, Within<T> C> Dual<T> operator-(Dual<T> a, C c) {
  return {a.primal - c, a.tangent};
}
template <class T, Within<T> C> Dual<T> operator-(C c, Dual<T> a) {
  return {c - a.primal, -a.tangent};
}

template <class T> Dual<T> operator*(Dual<T> a, Dual<T> b) {
  return {a.primal * b.primal, a.tangent * b.primal + a.primal * b.tangent};
}
template <class T, Within<T> C> Dual<T> operator*(C c, Dual<T> a) {
  return {c * a.primal, c * a.tangent};
}

template <class T> Dual<T> operator/(Dual<T> a, Dual<T> b) {
  T quotient = a.primal / b.primal;
  return {quotient, (a.tangent - quotient * b.tangent) / b.primal};
}
template <class T, Within<T> C> Dual<T> operator/(C c, Dual<T> a) {
  T quotient = c / a.primal;
  return {quotient, -quotient * a.tangent / a.primal};
}

template <class T> Dual<T> sqrt(Dual<T> a) {
  T root = sqrt(a.primal);
  return {root, a.tangent / (2.0 * root)};
}

double value(double x) { return x; }
template <class T> double value(Dual<T> x) { return value(x.primal); }

// One pass for each coordinate. The others stay constants, of the shallower type.
template <class F, class T> std::array<T, 1> gradient(F f, std::array<T, 1> x) {
  return {f(Dual<T>(x[0], 1)).tangent};
}
template <class F, class T> std::array<T, 2> gradient(F f, std::array<T, 2> x) {
  return {f(Dual<T>(x[0], 1), x[1]).tangent, f(x[0], Dual<T>(x[1], 1)).tangent};
}

// Only comparisons use a magnitude, so it needs no tangent.
template <class T, size_t N> double magnitude(std::array<T, N> vector) {
  double total = value(vector[0]) * value(vector[0]);
  for (size_t i = 1; i < N; ++i) total += value(vector[i]) * value(vector[i]);
  return sqrt(total);
}

// T must be at least as deep as anything that f closes over, or two passes would share a tag.
template <class F, class T, size_t N> std::array<T, N> argmin(F f, std::array<T, N> x) {
  double height = value(std::apply(f, x)), rate = 1e-5;
  auto slope = gradient(f, x);
  for (int streak = 0;;) {
    std::array<T, N> step, trial;
    for (size_t i = 0; i < N; ++i) {
      step[i] = rate * slope[i];
      trial[i] = x[i] - step[i];
    }
    if (magnitude(slope) <= 1e-5 || magnitude(step) <= 1e-5) return x;
    double trial_height = value(std::apply(f, trial));
    if (trial_height >= height) {
      rate /= 2;
      streak = 0;
      continue;
    }
    x = trial;
    height = trial_height;
    slope = gradient(f, x);
    if (++streak == 10) {
      rate *= 2;
      streak = 0;
    }
  }
}

auto magnitude_squared(auto x, auto y) { return x * x + y * y; }

template <class T> T squared_miss(T w) {
  auto potential = [charge_y = 10.0 - w](auto x, auto y) {
    return 1.0 / sqrt(magnitude_squared(x - 10.0, y - charge_y)) +
           1.0 / sqrt(magnitude_squared(x - 10.0, y));
  };
  T x = 0, y = 8, u = 0.75, v = 0;
  while (value(y + 0.1 * v) > 0) {
    auto [field_x, field_y] = gradient(potential, std::array{x, y});
    x = x + 0.1 * u;
    y = y + 0.1 * v;
    u = u - 0.1 * field_x;
    v = v - 0.1 * field_y;
  }
  T miss = x - y / v * u;
  return miss * miss;
}

// Flattening inlines every operator, whatever the compiler's size limits say.
[[gnu::flatten]] std::array<double, 1> particle(double w) {
  return argmin([](auto w) { return squared_miss(w); }, std::array{w});
}

auto payoff(auto a, auto b, auto c, auto d) {
  return magnitude_squared(a, b) - magnitude_squared(c, d);
}

[[gnu::flatten]] std::array<double, 4> saddle(double s) {
  auto best_reply = [s](auto a, auto b) {
    using T = decltype(a + b);
    return argmin([=](auto c, auto d) { return -payoff(a, b, c, d); }, std::array<T, 2>{s, s});
  };
  auto worst_case = [=](auto a, auto b) {
    auto [c, d] = best_reply(a, b);
    return payoff(a, b, c, d);
  };
  auto [a, b] = argmin(worst_case, std::array{s, s});
  auto [c, d] = best_reply(a, b);
  return {a, b, c, d};
}

template <size_t N> void measure(std::array<double, N> (*program)(double), double start, int runs) {
  using Clock = std::chrono::steady_clock;
  // Called through a volatile pointer, the work cannot be hoisted out of the timed region.
  volatile auto opaque = program;
  std::array<double, N> result{};
  double best = INFINITY;
  for (int run = 0; run < runs; ++run) {
    auto before = Clock::now();
    result = opaque(start);
    best = std::min(best, std::chrono::duration<double>(Clock::now() - before).count());
  }
  std::printf("%.9f\n", best);
  for (double x : result) std::printf("%.17g\n", x);
}

}  // namespace

int main(int argc, char** argv) {
  std::string_view name = argc == 4 ? argv[1] : "";
  if (name == "particle") {
    measure(particle, std::atof(argv[2]), std::atoi(argv[3]));
  } else if (name == "saddle") {
    measure(saddle, std::atof(argv[2]), std::atoi(argv[3]));
  } else {
    std::fputs("usage: duals particle|saddle START RUNS\n", stderr);
    return 2;
  }
}
