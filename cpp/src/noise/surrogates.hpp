// Unrelated copies of series with memory. After the cosine transform the rows of a stationary
// series are nearly independent, so they can get the random signs that rows without memory get in
// time. With s the common scale of each row, a copy is
//
//   s ∘ IDCT(signs ∘ DCT(z / s)).
#pragma once

#include <vector>

#include "noise/transforms.hpp"
#include "powmap/model.hpp"

namespace powmap::detail {

class CosineSurrogates {
 public:
  // For contiguous standardised series, in which NaN is a gap, and their `row_scales`.
  CosineSurrogates(View<float> z, std::vector<float> scales, Team& team);

  // The same for the innovations of each series' AR(1) fit, with their own row scales; a copy goes
  // back through the fit. Prewhitening keeps a common shock apart from its decay, and removes the
  // correlation that the two ends of slow series leave among the coefficients.
  static CosineSurrogates prewhitened(View<float> z, Team& team);

  static double bytes(Index rows, Index n) { return 4.2 * double(rows) * double(n + 64); }

  [[nodiscard]] Index n() const { return n_; }

  // The coefficients of z / s, `frequencies()` × n, with a mean square of 1 in each column.
  [[nodiscard]] Index frequencies() const { return cosine_.length(); }
  void write_coefficients(float* out) const;
  // Multiplies each coefficient by the gain of its frequency and by the size of its series.
  void rescale(const float* gains, const float* sizes);

  // One copy, in the transform's own layout. Its room can be used again.
  using Copy = Buffer<float>;
  [[nodiscard]] Copy room() const { return Copy(strips_ * cosine_.strip_size()); }
  // Rows of `stream` from its own up to n/32 further are used.
  void draw(kernels::Stream stream, const Copy& copy, Team& team) const;
  // Adds row t of the copy to `row`, and makes its gaps NaN.
  template <class T>
  void add_row(const Copy& copy, Index t, T* row) const;

 private:
  void note_gaps(View<float> z);
  void recolour(float* strip, Index left) const;

  Index rows_;
  Index n_;
  Index strips_;
  std::vector<float> scales_;
  std::vector<float> shock_scales_;  // of the innovations, if prewhitened
  std::vector<float> persistence_;   // the AR(1) coefficient of each series, if prewhitened
  Cosine cosine_;
  Buffer<float> coefficients_;
  std::vector<std::int32_t> gaps_;  // the series that each row lacks
  std::vector<Index> first_gap_;    // of each row, with one more at the end
};

}  // namespace powmap::detail
