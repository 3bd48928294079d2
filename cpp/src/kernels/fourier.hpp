// Fourier transforms of many series at once, one in each lane. A row is one complex vector: its
// real part and then its imaginary part.
#pragma once

#include "analysis.hpp"
#include "simd.hpp"

namespace powmap::kernels::POWMAP_TARGET {

struct ComplexRow {
  Vec<float> re;
  Vec<float> im;
};

POWMAP_INLINE ComplexRow load_complex(const float* rows, Index i) {
  return {load(rows + 2 * i * kLanes<float>), load(rows + (2 * i + 1) * kLanes<float>)};
}
POWMAP_INLINE void store_complex(float* rows, Index i, ComplexRow x) {
  store(rows + 2 * i * kLanes<float>, x.re);
  store(rows + (2 * i + 1) * kLanes<float>, x.im);
}
POWMAP_INLINE ComplexRow operator+(ComplexRow a, ComplexRow b) {
  return {a.re + b.re, a.im + b.im};
}
POWMAP_INLINE ComplexRow operator-(ComplexRow a, ComplexRow b) {
  return {a.re - b.re, a.im - b.im};
}
POWMAP_INLINE ComplexRow operator*(ComplexRow a, Complex w) {
  return {a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re};
}

// The transform of P rows, where roots[i·step] = exp(−2πi·i/P).
template <int P>
POWMAP_INLINE void small_transform(const ComplexRow* x, const Complex* roots, Index step,
                                   ComplexRow* y) {
  if constexpr (P == 4) {
    const ComplexRow odd = x[1] - x[3];
    const ComplexRow turned{odd.im, -odd.re};
    y[0] = (x[0] + x[2]) + (x[1] + x[3]);
    y[1] = (x[0] - x[2]) + turned;
    y[2] = (x[0] + x[2]) - (x[1] + x[3]);
    y[3] = (x[0] - x[2]) - turned;
  } else {
    POWMAP_UNROLL
    for (int j = 0; j < P; ++j) {
      y[j] = x[0];
      POWMAP_UNROLL
      for (int i = 1; i < P; ++i) y[j] = y[j] + (j == 0 ? x[i] : x[i] * roots[i * j % P * step]);
    }
  }
}

// Stockham's pass: `done` is the product of the radices before it.
template <int P>
void fourier_pass(const float* in, Index length, Index done, const Complex* roots, float* out) {
  const Index part = length / P;
  for (Index first = 0; first < part; first += done) {
    for (Index i = 0; i < done; ++i) {
      ComplexRow x[P];
      ComplexRow y[P];
      POWMAP_UNROLL
      for (int j = 0; j < P; ++j) x[j] = load_complex(in, first + i + j * part);
      small_transform<P>(x, roots, part, y);
      POWMAP_UNROLL
      for (int j = 0; j < P; ++j)
        store_complex(out, P * first + i + j * done, j == 0 ? y[0] : y[j] * roots[first * j]);
    }
  }
}

// For a length with no prime factor above 7. Returns whichever of the two arrays has the result.
inline float* fourier(float* rows, float* spare, Index length, const Complex* roots) {
  for (Index done = 1; done < length;) {
    const Index left = length / done;
    const Index radix = left % 4 == 0   ? 4
                        : left % 2 == 0 ? 2
                        : left % 3 == 0 ? 3
                        : left % 5 == 0 ? 5
                                        : 7;
    if (radix == 2) fourier_pass<2>(rows, length, done, roots, spare);
    if (radix == 3) fourier_pass<3>(rows, length, done, roots, spare);
    if (radix == 4) fourier_pass<4>(rows, length, done, roots, spare);
    if (radix == 5) fourier_pass<5>(rows, length, done, roots, spare);
    if (radix == 7) fourier_pass<7>(rows, length, done, roots, spare);
    float* const result = spare;
    spare = rows;
    rows = result;
    done *= radix;
  }
  return rows;
}

// out_f = factors[2f]·in_f + factors[2f + 1]·in_(length − f), and out_0 = 0. If there are `signs`,
// bit `shift` + c of signs[f] first flips column c of in_f.
inline void mix_mirrored(const float* in, Index length, const Complex* factors,
                         const std::uint32_t* signs, int shift, float* out) {
  Bits<float> bit{};
  for (int i = 0; i < kLanes<float>; ++i) bit[i] = 1U << i;
  const auto flipped = [&](Index f) {
    const ComplexRow x = load_complex(in, f);
    if (signs == nullptr) return x;
    const std::uint32_t word = signs[f] >> shift;
    return ComplexRow{(splat(word) & bit) != 0 ? -x.re : x.re,
                      (splat(word >> kLanes<float>) & bit) != 0 ? -x.im : x.im};
  };
  store_complex(out, 0, {splat(0.0F), splat(0.0F)});
  for (Index f = 1, g = length - 1; f <= g; ++f, --g) {
    const ComplexRow low = flipped(f);
    const ComplexRow high = flipped(g);
    store_complex(out, f, low * factors[2 * f] + high * factors[2 * f + 1]);
    store_complex(out, g, high * factors[2 * g] + low * factors[2 * g + 1]);
  }
}

// The sum of squares of each row.
inline void row_squares(const float* rows, Index length, float* out) {
  for (Index f = 0; f < length; ++f) {
    const ComplexRow x = load_complex(rows, f);
    out[f] = total(x.re * x.re + x.im * x.im);
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
