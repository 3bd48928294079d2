// The ends of a spectrum to a small part of the spacing of the eigenvalues there, which is all that
// a random matrix determines. Lanczos's process finds them, or the dense route where it is cheaper.
#pragma once

#include <algorithm>

#include "eigenvalues/solver.hpp"

namespace powmap::detail {

struct Ends {
  double smallest;
  double largest;
};

template <class T>
class EndFinder {
 public:
  explicit EndFinder(Index n) : dense_(n, 1) {}

  static double flops(Index n) {
    return std::min(Solver<T>::flops(n), 400 * double(n) * double(n));
  }
  static double bytes(Index n) { return 2 * Solver<T>::bytes(n); }

  // Fill this, then call find(), which may destroy it.
  [[nodiscard]] const Symmetric<T>& matrix() const { return dense_.matrix(); }

  // `largest` is the largest magnitude in the matrix. The `skip` < n largest eigenvalues are passed
  // over; they must be distinct, as a sample's are. Without `both`, the smallest is not to be
  // relied on. The team advances by 1.
  Ends find(T largest, Team& team, Index skip = 0, bool both = true);

 private:
  Solver<T> dense_;
};

}  // namespace powmap::detail
