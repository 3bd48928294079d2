// The characteristic polynomial of a tridiagonal matrix, at one point per lane:
//   p_i = (x − d_i)·p_i−1 − e_i²·p_i−2.
// It needs no division. A power of two rescales it now and then, which changes no sign or ratio.
// The product with p_i−1 is written first, so that it is the one fused with the subtraction.
#pragma once

#include "simd.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// Leaves room above for the derivatives, and 1400 binary orders below for decay.
inline constexpr double kSturmScale = 0x1p400;

// The power of two that brings the larger of a and b to kSturmScale, as the square of a factor:
// one factor alone could overflow.
POWMAP_INLINE Vec<double> half_rescaling(Vec<double> a, Vec<double> b) {
  const Bits<double> exponent = bits(greater(abs(a), abs(b))) >> 53;
  return from_bits<double>((std::uint64_t{1023 + (1023 + 400) / 2} - exponent) << 52);
}

// Runs the recurrence. `step(d, e², older)` overwrites the older of the two terms it keeps.
template <class Step, class Rescale>
POWMAP_INLINE void recur(const Tridiagonal& matrix, Step step, Rescale rescale) {
  Index i = matrix.order % 2;
  if (i == 1) step(matrix.diagonal[0], 0.0, 1);
  while (i < matrix.order) {
    for (const Index end = lesser(i + matrix.rescale_every, matrix.order); i < end; i += 2) {
      step(matrix.diagonal[i], matrix.coupling[i], 0);
      step(matrix.diagonal[i + 1], matrix.coupling[i + 1], 1);
    }
    rescale();
  }
}

// The number of eigenvalues above each x: the sign changes along p_0, p_1, ...
inline void count_above(const Tridiagonal& matrix, const double* x, Index count,
                        std::int64_t* out) {
  constexpr int kChains = 4;
  for (Index first = 0; first < count; first += Index{kChains} * kLanes<double>) {
    Vec<double> p[kChains][2];
    Bits<double> changes[kChains] = {};
    for (auto& pair : p) pair[0] = pair[1] = splat(kSturmScale);
    const auto step = [&](double d, double e2, int older) __attribute__((always_inline)) {
      POWMAP_UNROLL
      for (Index u = 0; u < kChains; ++u) {
        const Vec<double> t = load(x + first + u * kLanes<double>) - d;
        p[u][older] = t * p[u][1 - older] - e2 * p[u][older];
        changes[u] += (bits(p[u][0]) ^ bits(p[u][1])) >> 63;
      }
    };
    const auto rescale = [&]() __attribute__((always_inline)) {
      POWMAP_UNROLL
      for (auto& pair : p) {
        const Vec<double> factor = half_rescaling(pair[0], pair[1]);
        pair[0] = pair[0] * factor * factor;
        pair[1] = pair[1] * factor * factor;
      }
    };
    recur(matrix, step, rescale);
    __builtin_memcpy(out + first, changes, sizeof changes);
  }
}

// Laguerre's step from each x toward the one root in its bracket; `parity` is the sign of p just
// right of that root. With G = p'/p and H = G² − p''/p, the step is n/(√((n−1)(nH − G²)) ∓ G) long.
// It never passes the root. Its sign is right even where its length is not a number.
inline void laguerre(const Tridiagonal& matrix, const double* x, const double* parity, Index count,
                     double* steps) {
  constexpr int kChains = 2;
  const auto n = double(matrix.order);
  for (Index first = 0; first < count; first += Index{kChains} * kLanes<double>) {
    Vec<double> p[kChains][3][2] = {};  // p, p' and p''/2
    for (auto& chain : p) chain[0][0] = chain[0][1] = splat(kSturmScale);
    const auto step = [&](double d, double e2, int older) __attribute__((always_inline)) {
      POWMAP_UNROLL
      for (Index u = 0; u < kChains; ++u) {
        const Vec<double> t = load(x + first + u * kLanes<double>) - d;
        const int newer = 1 - older;
        p[u][2][older] = (p[u][1][newer] - e2 * p[u][2][older]) + t * p[u][2][newer];
        p[u][1][older] = (p[u][0][newer] - e2 * p[u][1][older]) + t * p[u][1][newer];
        p[u][0][older] = t * p[u][0][newer] - e2 * p[u][0][older];
      }
    };
    const auto rescale = [&]() __attribute__((always_inline)) {
      POWMAP_UNROLL
      for (auto& chain : p) {
        const Vec<double> factor = half_rescaling(chain[0][0], chain[0][1]);
        POWMAP_UNROLL
        for (auto& pair : chain) {
          pair[0] = pair[0] * factor * factor;
          pair[1] = pair[1] * factor * factor;
        }
      }
    };
    recur(matrix, step, rescale);
    POWMAP_UNROLL
    for (Index u = 0; u < kChains; ++u) {
      const Index at = first + u * kLanes<double>;
      const Vec<double> value = p[u][0][1];
      const Vec<double> direction = with_sign(splat(1.0), -value * load(parity + at));
      const Vec<double> inverse = 1 / value;
      const Vec<double> g = p[u][1][1] * inverse;
      const Vec<double> spread = (n - 1) * g * g - 2 * n * (p[u][2][1] * inverse);
      const Vec<double> length = n / (sqrt((n - 1) * abs(spread)) - direction * g);
      store(steps + at, with_sign(value == 0 ? Vec<double>{} : abs(length), direction));
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
