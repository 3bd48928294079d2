// The block Lanczos process. From a block V_0 of random vectors,
//
//   A V_j = V_{j−1} B_{j−1}ᵀ + V_j D_j + V_{j+1} B_j,
//
// with triangular B_j and all vectors orthonormal to rounding. The projection VᵀA V is the band of
// the D_j and B_j. Its extreme eigenvalues, the Ritz values, approach those of A from within.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "matrices/symmetric.hpp"

namespace powmap::detail {

// A symmetric matrix to multiply by. It stands for A/2^exponent(), whose largest entry is near 1.
template <class T>
class Operand {
 public:
  // `largest` is the largest magnitude in the matrix. One that is extreme gets the matrix scaled.
  Operand(const Symmetric<T>& matrix, T largest, Team& team);
  // A contiguous n × n matrix, if it serves in place.
  Operand(const T* dense, Index n, T largest);

  static bool serves_in_place(kernels::Extent<T> extent) {
    return extent.excess == 0 && !extreme(extent.largest);
  }

  [[nodiscard]] Index n() const { return n_; }
  [[nodiscard]] int exponent() const { return exponent_; }
  [[nodiscard]] int exponent_in_memory() const {
    return in_memory_;
  }  // the part already divided out

  // y += one group's part of the product with each row of x, which is yet to be multiplied by
  // gain().
  void multiply(Index group, Index groups, kernels::Rows<const T> x, T* y) const;
  [[nodiscard]] T gain() const { return std::ldexp(T{1}, in_memory_ - exponent_); }

 private:
  static int exponent_of(T largest) { return largest == 0 ? 0 : std::ilogb(largest); }
  static bool extreme(T largest) {
    return std::abs(exponent_of(largest)) > std::numeric_limits<T>::max_exponent / 3;
  }

  Index n_;
  int exponent_;
  int in_memory_ = 0;
  const T* dense_ = nullptr;
  kernels::Strips<T> strips_{};
};

template <class T>
class Lanczos {
 public:
  // Needs (most_steps + 1)·width ≤ n. The start is the same at every call.
  Lanczos(const Operand<T>& matrix, Index width, Index most_steps, Team& team);

  // Multiplies by one more block. False if there is no room, or no orthogonal block to go on with;
  // the process is then of no further use, but what it has found stays valid.
  bool step(Team& team);

  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] Index size() const { return size_; }  // of the projection

  // Of the projection, for j < size() and j ≤ i ≤ j + width(). The rows past size() hold B_j.
  [[nodiscard]] double entry(Index i, Index j) const { return band_[j * width_ + i]; }
  void write_projection(const Symmetric<double>& out) const;

  // Row c of `out` += Σ_j weights[c][j] v_j. Its rows hold padded_stride(n) entries.
  void combine(kernels::Rows<const T> weights, kernels::Rows<T> out, Team& team) const;

 private:
  [[nodiscard]] T* vector(Index j) const { return &basis_[j * stride_]; }
  void multiply(Team& team);
  bool orthonormalise(Index block, Index nearest, Team& team);
  void remove_overlaps(Index first, Index block, Team& team);
  double orthonormalise_within(Index block);
  void draw(T* vector);

  Operand<T> matrix_;
  Index width_;
  Index capacity_;
  Index length_;  // n, padded with zeros to whole cache lines
  Index stride_;
  Index groups_;
  Index size_ = 0;
  Index drawn_ = 0;
  Buffer<T> basis_;
  Buffer<T> parts_;  // each group's part of a product
  std::vector<double> band_;
  // While a block W is made orthonormal, what it was at first is W·factor + V_j·diagonal + ...
  std::vector<double> factor_;
  std::vector<double> diagonal_;
  std::vector<T> overlaps_;
};

}  // namespace powmap::detail
