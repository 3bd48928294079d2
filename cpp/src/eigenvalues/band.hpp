// Dense → band → tridiagonal. Nearly all the arithmetic is in matrix products, so this is the
// quicker way for large matrices.
#pragma once

#include "matrices/symmetric.hpp"

namespace powmap::detail {

template <class T>
class BandReduction {
 public:
  explicit BandReduction(Index n);

  // The chase rounds each entry about n times. In float, that would come near the promised 1e-5.
  static bool needs_more_digits(Index n) { return sizeof(T) < sizeof(double) && n > 640; }

  // Leaves the band in the matrix. The team advances by `share`.
  void to_band(const Symmetric<T>& matrix, KeptReflectors<T> kept, double share, Team& team);

  // Entry (j + a, j) of the band goes to (2b·j + a)·stride.
  template <class Real>
  static void copy_band(const Symmetric<T>& matrix, Real* band, Index stride);

  // Chases the band to a tridiagonal matrix. If `recorded`, its reflections replace the matrix.
  void chase(const Symmetric<T>& matrix, double* diagonal, double* off, bool recorded, Team& team);

 private:
  Buffer<T> scratch_;
};

// Takes the tridiagonal matrix from a band that has been chased.
template <class Real>
void read_chased(const Real* band, Index n, Index width, Index stride, double* diagonal,
                 double* off) {
  for (Index i = 0; i < n; ++i) {
    diagonal[i] = band[2 * width * i * stride] + 0.0;  // −0 becomes 0
    off[i] = band[(2 * width * i + 1) * stride];
  }
}

}  // namespace powmap::detail
