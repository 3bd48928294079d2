// Cholesky's factorisation, which also tells whether a spectrum lies above a bound, in a quarter of
// the arithmetic that would find it.
#pragma once

#include <cmath>
#include <limits>

#include "matrices/symmetric.hpp"

namespace powmap::detail {

// A = LᵀL, with a lower triangular L.
template <class T>
class Cholesky {
 public:
  explicit Cholesky(Index n) : matrix_(n), inverses_(matrix_.order()) {}

  static double flops(Index n) { return (double(n) / 3 + 60) * double(n) * double(n); }
  // What rounding can make of an eigenvalue of 0, if the entries are of order 1.
  static T rounding(Index n) { return 4 * std::numeric_limits<T>::epsilon() * std::sqrt(T(n)); }

  // Fill this with A, then call factor(), which leaves L in its place.
  [[nodiscard]] const Symmetric<T>& matrix() const { return matrix_; }

  // False unless every pivot is above `least`. The team advances by up to `share`.
  bool factor(T least, double share, Team& team);

  // After factor(): replaces x, which is aligned and padded like a row, by A⁻¹x.
  void solve(T* x) const { typed_table<T>().solve_factored(matrix_.strips(), inverses_.data(), x); }

 private:
  Symmetric<T> matrix_;
  Buffer<T> inverses_;  // of the diagonal of L
};

// For a dense symmetric n × n matrix with entries of order 1.
bool spectrum_exceeds(const double* matrix, Index n, double bound, Team& team);

}  // namespace powmap::detail
