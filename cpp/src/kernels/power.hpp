// The power map, sign(x)·|x|^q.
#pragma once

#include "elementary.hpp"

namespace powmap::kernels::POWMAP_TARGET {

inline constexpr Index kPowerBlock = 256;

// The vector method holds for magnitudes in [low, high]. The C library takes the others.
template <class T>
struct Exponent {
  double q;
  T low;
  T high;
};

// Several short loops, since their iterations overlap far better than those of one long loop.
template <class T>
[[gnu::noinline]] void general_power(const T* in, T* out, Index count, Exponent<T> exponent) {
  using V = Vec<T>;
  constexpr Index kStep = kLanes<T>;
  const T q = T(lesser(exponent.q, 1e30));  // beyond this only 1 is in range
  V first[kPowerBlock / kStep];
  V second[kPowerBlock / kStep];
  V least = splat(T{1});
  V most = least;
  for (Index v = 0; v < count / kStep; ++v) {
    const V x = abs(load(in + v * kStep));
    least = lesser(from_bits<T>(bits(x) - 1), least);  // 0 becomes NaN, which is passed over
    most = greater(x, most);
    const Reduced<V> reduced = reduce(x);
    first[v] = reduced.whole;
    second[v] = reduced.ratio;
  }
  for (Index v = 0; v < count / kStep; ++v) {
    const Scaled<V> scaled = times(log2(Reduced<V>{first[v], second[v]}), q);
    first[v] = scaled.scale;
    second[v] = scaled.rest;
  }
  T original[kPowerBlock];  // `out` may be `in`
  const bool extreme = any((least < exponent.low) | (most > exponent.high));
  if (extreme) __builtin_memcpy(original, in, count * sizeof(T));
  for (Index v = 0; v < count / kStep; ++v) {
    const V x = load(in + v * kStep);
    const V y = first[v] + first[v] * expm1(second[v]);
    store(out + v * kStep, with_sign(x == 0 ? V{} : y, x));
  }
  for (Index i = 0; extreme && i < count; ++i) {
    const double x = __builtin_fabs(original[i]);
    if ((x < exponent.low && x != 0) || x > exponent.high) {
      out[i] = T(__builtin_copysign(__builtin_pow(x, exponent.q), original[i]));
    }
  }
}

// For whole vectors, at most kPowerBlock entries.
template <class T>
POWMAP_INLINE void power_block(const T* in, T* out, Index count, Exponent<T> exponent) {
  const auto each = [=](auto map) {
    for (Index i = 0; i < count; i += kLanes<T>) store(out + i, map(load(in + i)));
  };
  // The usual grid of powers needs square roots alone. With q ≥ 1, no factor leaves the range
  // unless the result does.
  const double q = exponent.q;
  const auto whole = [q](Vec<T> x) { return q < 2 ? x : x * abs(x); };
  const double fraction = q >= 1 && q < 3 ? q - (q < 2 ? 1 : 2) : -1;
  if (fraction == 0) {
    each(whole);
  } else if (fraction == 0.25) {
    each([=](Vec<T> x) { return whole(x) * sqrt(sqrt(abs(x))); });
  } else if (fraction == 0.5) {
    each([=](Vec<T> x) { return whole(x) * sqrt(abs(x)); });
  } else if (fraction == 0.75) {
    each([=](Vec<T> x) {
      const Vec<T> root = sqrt(abs(x));
      return whole(x) * (root * sqrt(root));
    });
  } else {
    general_power(in, out, count, exponent);
  }
}

template <class T>
void power(const T* in, T* out, Index count, double q) {
  // Within 2^±reach, x and x^q are normal and the rounding of q·log₂ x costs less than 1e-13.
  const double reach = (sizeof(T) == 8 && q <= 100 ? 1000 : 120) / greater(q, 1.0);
  const Exponent<T> exponent{q, T(__builtin_exp2(-reach)), T(__builtin_exp2(reach))};
  const Index whole = count - count % kLanes<T>;
  for (Index i = 0; i < whole; i += kPowerBlock) {
    for (Index ahead = i + kPowerBlock; ahead < lesser(i + 2 * kPowerBlock, whole);
         ahead += 64 / sizeof(T)) {
      __builtin_prefetch(in + ahead);
      __builtin_prefetch(out + ahead, 1);
    }
    power_block(in + i, out + i, lesser(kPowerBlock, whole - i), exponent);
  }
  if (whole < count) {
    T rest[kLanes<T>] = {};
    __builtin_memcpy(rest, in + whole, (count - whole) * sizeof(T));
    power_block(rest, rest, kLanes<T>, exponent);
    __builtin_memcpy(out + whole, rest, (count - whole) * sizeof(T));
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
