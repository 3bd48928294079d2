// The two ends of a spectrum to three or four digits, by Lanczos's recurrence
//
//   β_j v_{j+1} = A v_j − α_j v_j − β_{j−1} v_{j−1}.
//
// The extreme eigenvalues of the tridiagonal matrix (α, β) approach those of A from within. The
// vectors lose their orthogonality, which repeats eigenvalues but does not move the ends.
#pragma once

#include <optional>
#include <vector>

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
  static double bytes(Index n) { return Solver<T>::bytes(n); }

  // Fill this, then call find(), which may destroy it.
  [[nodiscard]] const Symmetric<T>& matrix() const { return dense_.matrix(); }

  // `largest` is the largest magnitude in the matrix. Each end is found to about 2e-4 of the width
  // of the bulk, which outliers do not widen. The team advances by 1.
  Ends find(T largest, Team& team);

 private:
  std::optional<Ends> iterate(Team& team) const;

  Solver<T> dense_;
};

}  // namespace powmap::detail
