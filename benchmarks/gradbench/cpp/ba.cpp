// Each row of an observation's Jacobian is pulled back through the projection and the rotation.
#include "operands.h"

namespace {

struct Triple {
  double x, y, z;
  static Triple at(const double* p) { return {p[0], p[1], p[2]}; }
  void store(double* p) const { p[0] = x, p[1] = y, p[2] = z; }
};
Triple operator+(Triple a, Triple b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
Triple operator-(Triple a, Triple b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
Triple operator*(double s, Triple a) { return {s * a.x, s * a.y, s * a.z}; }
double dot(Triple a, Triple b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
Triple cross(Triple a, Triple b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

// Rodrigues' formula, as cosine v + a (r x v) + b (r . v) r.
struct Rotation {
  Triple r;
  double cosine = 1, a = 1, b = 0;
  double d_cosine = 0, d_a = 0, d_b = 0;  // The gradient of each by r is this times r.

  explicit Rotation(Triple r) : r(r) {
    const double squared = dot(r, r);
    if (squared == 0) return;
    const double angle = std::sqrt(squared), inverse = 1 / squared;
    cosine = std::cos(angle), a = std::sin(angle) / angle, b = (1 - cosine) * inverse;
    d_cosine = -a, d_a = (cosine - a) * inverse, d_b = (a - 2 * b) * inverse;
  }
  Triple of(Triple v) const { return cosine * v + a * cross(r, v) + b * dot(r, v) * r; }
  Triple pull_to_point(Triple g) const { return cosine * g + a * cross(g, r) + b * dot(r, g) * r; }
  Triple pull_to_r(Triple v, Triple g) const {
    const Triple turn = cross(v, g);
    const double rv = dot(r, v), rg = dot(r, g);
    const double along = d_cosine * dot(v, g) + d_a * dot(r, turn) + d_b * rv * rg;
    return along * r + a * turn + b * (rg * v + rv * g);
  }
};

template <bool differentiate>
void observe(const double* camera, const double* point, double w, const double* feature,
             double* __restrict out) {
  const Rotation rotation(Triple::at(camera));
  const Triple offset = Triple::at(point) - Triple::at(camera + 3), seen = rotation.of(offset);
  const double focal = camera[6], k1 = camera[9], k2 = camera[10], nearness = 1 / seen.z;
  const double z[] = {seen.x * nearness, seen.y * nearness}, r2 = z[0] * z[0] + z[1] * z[1];
  const double distortion = 1 + r2 * (k1 + k2 * r2);
  for (int i = 0; i < 2; i++) {
    const double miss = focal * distortion * z[i] + camera[7 + i] - feature[i];
    if (!differentiate) {
      *out++ = w * miss;
      continue;
    }
    const double d_distortion = w * focal * z[i], d_r2 = d_distortion * (k1 + 2 * k2 * r2);
    double dz[] = {2 * d_r2 * z[0], 2 * d_r2 * z[1]};
    dz[i] += w * focal * distortion;
    const Triple d_seen = nearness * Triple{dz[0], dz[1], -dz[0] * z[0] - dz[1] * z[1]};
    const Triple d_point = rotation.pull_to_point(d_seen);
    rotation.pull_to_r(offset, d_seen).store(out);
    (-1 * d_point).store(out + 3);
    out[6] = w * distortion * z[i];
    out[7 + i] = w, out[8 - i] = 0;
    out[9] = d_distortion * r2, out[10] = d_distortion * r2 * r2;
    d_point.store(out + 11);
    out[14] = miss;
    out += 15;
  }
  *out = differentiate ? -2 * w : 1 - w * w;
}

template <bool differentiate>
void observe_all(const Operand* in, double* out) {
  const Operand cameras = in[0], points = in[1], weights = in[2], features = in[3];
  for (long i = 0; i < weights.rows; i++, out += differentiate ? 31 : 3)
    observe<differentiate>(cameras.row(i % cameras.rows), points.row(i % points.rows),
                           weights.data[i], features.row(i), out);
}

}  // namespace

EXPORT(objective) { observe_all<false>(in, out); }
EXPORT(slopes) { observe_all<true>(in, out); }
