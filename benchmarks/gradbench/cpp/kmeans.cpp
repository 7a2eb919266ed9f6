// Each point pulls on its nearest centroid alone. The gradient is twice the sum of the offsets,
// and the Hessian's diagonal is twice their count.
#include "operands.h"

// Calls visit(point, nearest centroid, squared distance).
static void assign(const Operand& points, const Operand& centroids, auto visit) {
  const long k = centroids.rows, d = centroids.columns;
  Vector across(d * k), distances(k);  // Transposed, so that the loop over centroids vectorises.
  for (long c = 0; c < k; c++)
    for (long j = 0; j < d; j++) across[j * k + c] = centroids.row(c)[j];
  for (long i = 0; i < points.rows; i++) {
    const double* point = points.row(i);
    std::fill(distances.begin(), distances.end(), 0.0);
    for (long j = 0; j < d; j++)
      for (long c = 0; c < k; c++) {
        const double offset = point[j] - across[j * k + c];
        distances[c] += offset * offset;
      }
    long nearest = 0;
    double least = distances[0];
    for (long c = 1; c < k; c++)
      if (distances[c] < least) least = distances[nearest = c];
    visit(point, nearest, least);
  }
}

EXPORT(objective) {
  *out = 0;
  assign(in[0], in[1], [&](const double*, long, double distance) { *out += distance; });
}

EXPORT(slopes) {
  const Operand centroids = in[1];
  const long d = centroids.columns;
  Vector counts(centroids.rows);
  std::fill_n(out, centroids.size(), 0.0);
  assign(in[0], centroids, [&](const double* point, long c, double) {
    counts[c]++;
    for (long j = 0; j < d; j++) out[c * d + j] += centroids.row(c)[j] - point[j];
  });
  for (long c = 0; c < centroids.rows; c++)
    for (long j = 0; j < d; j++) out[c * d + j] /= counts[c];
}
