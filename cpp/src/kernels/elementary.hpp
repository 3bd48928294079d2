// Logarithm, exponential, sine and cosine on vectors, from their Taylor series on short ranges.
#pragma once

#include "simd.hpp"

namespace powmap::kernels::POWMAP_TARGET {

inline constexpr double kLn2 = 0.693147180559945309417;
inline constexpr double kPi = 3.14159265358979323846;

constexpr double factorial(int n) {
  double product = 1;
  for (int k = 2; k <= n; ++k) product *= k;
  return product;
}

// Coefficients of x^k in: atanh(√x)/√x; (exp(x) − 1)/x; sin(√x)/√x; cos(√x).
struct AtanhSeries {
  static constexpr double at(int k) { return 1.0 / (2 * k + 1); }
};
struct ExpSeries {
  static constexpr double at(int k) { return 1 / factorial(k + 1); }
};
struct SineSeries {
  static constexpr double at(int k) { return (k % 2 == 0 ? 1 : -1) / factorial(2 * k + 1); }
};
struct CosineSeries {
  static constexpr double at(int k) { return (k % 2 == 0 ? 1 : -1) / factorial(2 * k); }
};

template <class Series, int Terms, int K, class V>
POWMAP_INLINE V every_other_term(V square) {
  constexpr auto kCoefficient = Lane<V>(Series::at(K));
  if constexpr (K + 2 >= Terms) {
    return splat(kCoefficient);
  } else {
    return kCoefficient + square * every_other_term<Series, Terms, K + 2>(square);
  }
}

// Even and odd terms apart, which halves the chain of dependent operations.
template <class Series, int Terms, class V>
POWMAP_INLINE V polynomial(V x) {
  const V square = x * x;
  return every_other_term<Series, Terms, 0>(square) +
         x * every_other_term<Series, Terms, 1>(square);
}

// Adding this rounds to a whole number, which then stands in the low bits.
template <class T>
inline constexpr T kRounder = T(Word<T>{3} << (kMantissaBits<T> - 1));

// x = 2^whole·m with m within a factor √2 of 1, and ratio = (m − 1)/(m + 1).
template <class V>
struct Reduced {
  V whole;
  V ratio;
};

// For normal x > 0.
template <class V>
POWMAP_INLINE Reduced<V> reduce(V x) {
  using T = Lane<V>;
  constexpr int kShift = kMantissaBits<T>;
  const Bits<T> root_half = bits(splat(T(0.70710678118654752)));
  const Bits<T> shifted = bits(x) + (bits(splat(T{1})) - root_half);
  const V m = from_bits<T>((shifted & ((Word<T>{1} << kShift) - 1)) + root_half);
  const V biased = from_bits<T>((shifted >> kShift) + bits(splat(kRounder<T>)));
  return {biased - (kRounder<T> + T(kExponentBias<T>)), (m - T{1}) / (m + T{1})};
}

// log₂ x = whole + fraction.
template <class V>
struct Logarithm {
  V whole;
  V fraction;
};

// ln m = 2 atanh(ratio).
template <class V>
POWMAP_INLINE Logarithm<V> log2(Reduced<V> x) {
  using T = Lane<V>;
  const V series = polynomial<AtanhSeries, sizeof(T) == 8 ? 10 : 5>(x.ratio * x.ratio);
  return {x.whole, x.ratio * T(2 / kLn2) * series};
}

// scale·exp(rest), where scale is a power of two and |rest| ≤ ln(2)/2.
template <class V>
struct Scaled {
  V scale;
  V rest;
};

// x^q from log₂ x. The result must be a normal number.
template <class V>
POWMAP_INLINE Scaled<V> times(Logarithm<V> log, Lane<V> q) {
  using T = Lane<V>;
  const V rounded = (log.whole + log.fraction) * q + kRounder<T>;
  return {from_bits<T>((bits(rounded) + kExponentBias<T>) << kMantissaBits<T>),
          ((log.whole * q - (rounded - kRounder<T>)) + log.fraction * q) * T(kLn2)};
}

// For |x| ≤ ln(2)/2.
template <class V>
POWMAP_INLINE V expm1(V x) {
  return x * polynomial<ExpSeries, sizeof(Lane<V>) == 8 ? 12 : 7>(x);
}

// For |x| ≤ π/4.
POWMAP_INLINE Vec<double> sine(Vec<double> x) { return x * polynomial<SineSeries, 8>(x * x); }
POWMAP_INLINE Vec<double> cosine(Vec<double> x) { return polynomial<CosineSeries, 9>(x * x); }

}  // namespace powmap::kernels::POWMAP_TARGET
