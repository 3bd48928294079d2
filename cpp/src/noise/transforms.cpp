#include "noise/transforms.hpp"

#include <cmath>

namespace powmap::detail {
namespace {

constexpr double kHalfTurn = 3.14159265358979323846;

bool is_smooth(Index length) {
  for (const Index prime : {2, 3, 5, 7}) {
    while (length % prime == 0) length /= prime;
  }
  return length == 1;
}

}  // namespace

Fourier::Fourier(Index rows) {
  while (!is_smooth(rows)) ++rows;
  for (Index i = 0; i < rows; ++i) {
    const double angle = -2 * kHalfTurn * double(i) / double(rows);
    roots_.push_back({float(std::cos(angle)), float(std::sin(angle))});
  }
}

// With w = exp(−iπf/2N) and V the Fourier transform of the reordered rows,
//
//   c_f = (w·V_f + w*·V_(N−f))/√(2N)   and   V_f/N = w*·(c_f − i·c_(N−f))/√(2N).
//
// Both are linear over the complex numbers, so the real and imaginary parts are two series.
Cosine::Cosine(Index rows) : rows_(rows), fourier_(rows) {
  const double scale = 1 / std::sqrt(2 * double(length()));
  for (Index f = 0; f < length(); ++f) {
    const double angle = kHalfTurn * double(f) / (2 * double(length()));
    const auto cosine = float(scale * std::cos(angle));
    const auto sine = float(scale * std::sin(angle));
    forward_.insert(forward_.end(), {{cosine, -sine}, {cosine, sine}});
    inverse_.insert(inverse_.end(), {{cosine, sine}, {sine, -cosine}});
  }
}

void Cosine::forward(const float* series, Index n, Index left, float* spare,
                     float* coefficients) const {
  const Index width = strip_width();
  const Index columns = std::min(width, n - left);
  for (Index t = 0; t < length(); ++t) {
    const float* row = series + (t < rows_ ? t : 2 * rows_ - 1 - t) * n + left;
    std::fill_n(std::copy_n(row, columns, spare + reordered(t) * width), width - columns, 0.0F);
  }
  analysis_table().mix_mirrored(fourier_(spare, spare + strip_size()), length(), forward_.data(),
                                nullptr, 0, coefficients);
}

// The inverse Fourier transform is the forward one, read backwards.
void Cosine::inverse(const float* coefficients, const std::uint32_t* signs, int shift, float* spare,
                     float* out) const {
  analysis_table().mix_mirrored(coefficients, length(), inverse_.data(), signs, shift, out);
  if (fourier_(out, spare) != out) std::copy_n(spare, strip_size(), out);
}

}  // namespace powmap::detail
