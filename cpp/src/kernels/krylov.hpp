// Products of a matrix with a few vectors. They are bound by memory, so each entry of a symmetric
// matrix is loaded once and serves its mirror image too.
#pragma once

#include "products.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// The most terms that a lane adds up in a row. Longer sums would round too much in float.
inline constexpr Index kLongestRun = 128;

// y += A x for S strips from strip j on.
template <int S, class T>
POWMAP_INLINE void multiply_abreast(Strips<T> matrix, Index j, const T* x, T* y) {
  constexpr Index kB = kWidth<T>;
  constexpr int kAcross = S * kParts<T>;
  const Index top = j * kB;
  const Index body = top + S * kB;
  const T* a[kAcross];
  Vec<T> own[kAcross];
  each<1, kAcross>([&](int, int p) {
    a[p] = strip(matrix, j + p / kParts<T>)->begin() + p % kParts<T> * kLanes<T>;
    own[p] = load(x + top + p * kLanes<T>);
  });
  Vec<T> down[2][kAcross] = {};
  // A vector's worth of rows: their first `count` vectors, of which `mirrored` stand for two.
  const auto take = [&](Index first, int count, int mirrored) __attribute__((always_inline)) {
    const auto across = totals<Vec<T>>([&](int r) __attribute__((always_inline)) {
      Vec<T> product{};
      each<1, kAcross>([&](int, int p) {
        if (p >= count) return;
        const T* const place = a[p] + (first + r) * kB;
        if ((r * kParts<T> + p % kParts<T>)*kVectorBytes % kAlignment == 0)
          __builtin_prefetch(place + 1024 / sizeof(T));
        const Vec<T> entry = load(place);
        down[r % 2][p] += entry * x[first + r];
        if (p < mirrored) product = p == 0 ? entry * own[p] : product + entry * own[p];
      });
      return product;
    });
    store(y + first, load(y + first) + across);
  };
  // Diagonal blocks are stored whole, and so have no mirror image.
  for (Index i = top; i < top + kB; i += kLanes<T>) take(i, kParts<T>, 0);
  if constexpr (S == 2) take(top + kB, 2, 1);
  Index i = body;
  do {
    for (const Index end = lesser(i + 2 * kLongestRun, matrix.order); i < end; i += kLanes<T>)
      take(i, kAcross, kAcross);
    each<1, kAcross>([&](int, int p) {
      T* const sum = y + top + p * kLanes<T>;
      store(sum, load(sum) + (down[0][p] + down[1][p]));
      down[0][p] = down[1][p] = Vec<T>{};
    });
  } while (i < matrix.order);
}

// y = one group's part of A x.
template <class T>
[[gnu::flatten]] void multiply_strips(Strips<T> matrix, Index group, Index groups, const T* x,
                                      T* y) {
  for (Index i = 0; i < matrix.order; i += kLanes<T>) store(y + i, Vec<T>{});
  const Index last = matrix.order / kWidth<T> - group * kAbreast<T>;
  for (Index end = last; end > 0; end -= groups * kAbreast<T>) {
    if (end >= kAbreast<T>) {
      multiply_abreast<kAbreast<T>>(matrix, end - kAbreast<T>, x, y);
    } else {
      multiply_abreast<1>(matrix, end - 1, x, y);
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
