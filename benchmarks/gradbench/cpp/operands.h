// How each problem is called. It exports `objective` and `slopes`, which take the operands in the
// order of problems.py and write their result, flattened, to `out`.
#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

// A row-major matrix. A vector is one column, and a number is one entry.
struct Operand {
  const double* data;
  long rows, columns;
  const double* row(long i) const { return data + i * columns; }
  long size() const { return rows * columns; }
};

using Vector = std::vector<double>;

#define EXPORT(name) extern "C" void name(const Operand* in, double* __restrict out)
