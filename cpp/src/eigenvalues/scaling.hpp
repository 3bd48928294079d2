// A matrix is divided by a power of two, if it must be, so that its squares stay in range.
#pragma once

#include <cmath>

#include "matrices/symmetric.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {

// `largest` is the largest magnitude in the matrix. Returns the exponent.
template <class T>
int rescale(const Symmetric<T>& matrix, T largest, Team& team) {
  const int exponent = largest == 0 ? 0 : std::ilogb(largest);
  if (std::abs(exponent) <= 4) return 0;
  const T half = std::ldexp(T{1}, -exponent / 2);
  const T rest = std::ldexp(T{1}, exponent / 2 - exponent);
  T* entries = matrix.data();
  team.for_ranges(matrix.size(), kEntriesPerTask, [=](Index first, Index last, int) {
    for (Index i = first; i < last; ++i) entries[i] = entries[i] * half * rest;
  });
  return exponent;
}

template <class T>
void scale_back(const double* spectrum, Index count, int exponent, T* out) {
  const double half = std::ldexp(1.0, exponent / 2);
  const double rest = std::ldexp(1.0, exponent - exponent / 2);
  for (Index i = 0; i < count; ++i) {
    out[i] = T(spectrum[i] * half * rest) + T{0};  // −0 becomes 0
    if (!std::isfinite(out[i])) {
      refuse("An eigenvalue overflows float", 8 * sizeof(T), ". Scale the matrix down.");
    }
  }
}

}  // namespace powmap::detail
