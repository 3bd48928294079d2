// The power map, sign(x)·|x|^q.
#pragma once

#include "elementary.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// Applies `map` to every entry. Returns the largest magnitude written, or NaN after an overflow.
template <class T, class Map>
POWMAP_INLINE T transform(const T* in, T* out, Index count, Map map) {
  Vec<T> largest{};
  Vec<T> poison{};
  const auto apply = [&](const T* from, T* to) __attribute__((always_inline)) {
    const Vec<T> x = load(from);
    const Vec<T> magnitude = map(abs(x));
    largest = greater(magnitude, largest);
    poison += magnitude * T{0};
    store(to, with_sign(magnitude, x));
  };
  Index i = 0;
  for (; i + kLanes<T> <= count; i += kLanes<T>) apply(in + i, out + i);
  if (i < count) {
    T rest[kLanes<T>] = {};
    __builtin_memcpy(rest, in + i, (count - i) * sizeof(T));
    apply(rest, rest);
    __builtin_memcpy(out + i, rest, (count - i) * sizeof(T));
  }
  return greatest(largest, poison);
}

// The C library takes the lanes outside [low, high].
template <class T>
[[gnu::noinline, gnu::cold]] Vec<T> mend_extremes(Vec<T> x, Vec<T> y, T low, T high, double q) {
  for (int i = 0; i < kLanes<T>; ++i) {
    if (x[i] < low || x[i] > high) y[i] = T(__builtin_pow(x[i], q));
  }
  return y;
}

template <class T>
T power(const T* in, T* out, Index count, double q) {
  using V = Vec<T>;
  if (q == 1) return transform(in, out, count, [](V x) { return x; });
  if (q == 1.5) return transform(in, out, count, [](V x) { return x * sqrt(x); });
  if (q == 2) return transform(in, out, count, [](V x) { return x * x; });

  // Within 2^±reach, x and x^q are normal and the rounding of q·log₂ x costs less than 1e-13.
  const double reach = (sizeof(T) == 8 && q <= 100 ? 1000 : 120) / greater(q, 1.0);
  const T low = T(__builtin_exp2(-reach));
  const T high = T(__builtin_exp2(reach));
  const T exponent = T(lesser(q, 1e30));  // beyond this only x = 1 is within reach
  return transform(in, out, count, [=](V x) __attribute__((always_inline)) {
    const Power<V> raised = raise(log2(x), exponent);
    const V y = x == 0 ? x : raised.scale + raised.scale * raised.excess;
    const V probe = x == 0 ? splat(T{1}) : x;
    const bool extreme = any(lesser(greater(probe, splat(low)), splat(high)) != probe);
    return __builtin_expect(extreme, 0) ? mend_extremes<T>(x, y, low, high, q) : y;
  });
}

}  // namespace powmap::kernels::POWMAP_TARGET
