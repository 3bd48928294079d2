// Fourier and cosine transforms of a strip of series: `strip_width()` columns, stored by rows.
#pragma once

#include <vector>

#include "noise/dispatch.hpp"

namespace powmap::detail {

inline Index strip_width() { return 2 * typed_table<float>().lanes; }

class Fourier {
 public:
  // The length is the first from `rows` on that has no prime factor above 7.
  explicit Fourier(Index rows);

  [[nodiscard]] Index length() const { return Index(roots_.size()); }
  [[nodiscard]] Index strip_size() const { return length() * strip_width(); }

  // The left half of the strip is the real part. Returns whichever array has the result.
  float* operator()(float* strip, float* spare) const {
    return analysis_table().fourier(strip, spare, length(), roots_.data());
  }

 private:
  std::vector<kernels::Complex> roots_;
};

// The orthonormal DCT-II without its constant term, by Makhoul's reordering and one Fourier
// transform. A series is mirrored at its end to fill the length.
class Cosine {
 public:
  explicit Cosine(Index rows);

  [[nodiscard]] Index length() const { return fourier_.length(); }
  [[nodiscard]] Index strip_size() const { return fourier_.strip_size(); }

  // From contiguous series, `n` in a row, of which the strip takes those from `left` on. `spare`
  // has room for two strips.
  void forward(const float* series, Index n, Index left, float* spare, float* coefficients) const;

  // Bit `shift` + c of signs[f] flips coefficient f of column c. Row t is at `place(t)` of `out`.
  void inverse(const float* coefficients, const std::uint32_t* signs, int shift, float* spare,
               float* out) const;
  [[nodiscard]] Index place(Index t) const { return t == 0 ? 0 : length() - reordered(t); }

 private:
  [[nodiscard]] Index reordered(Index t) const { return t % 2 == 0 ? t / 2 : length() - 1 - t / 2; }

  Index rows_;
  Fourier fourier_;
  std::vector<kernels::Complex> forward_;
  std::vector<kernels::Complex> inverse_;
};

}  // namespace powmap::detail
