// A sum over each pair of rows: their distance, or their scalar product.
#pragma once

#include "products.hpp"

namespace powmap::kernels::POWMAP_TARGET {

struct Distance {
  template <class V>
  POWMAP_INLINE static V term(V a, V b) {
    return abs(a - b);
  }
};
// With gaps: a comparison with NaN is false.
struct SharedDistance {
  template <class V>
  POWMAP_INLINE static V term(V a, V b) {
    return greater(abs(a - b), V{});
  }
};
struct Product {
  template <class V>
  POWMAP_INLINE static V term(V a, V b) {
    return a * b;
  }
};

// out[i·out_stride + j] += Σ_k term(a_i[k], b_j[k]). The sums are made in T.
template <class Pair, class T>
void add_pairs(Rows<const T> a, Rows<const T> b, Index length, double* out, Index out_stride) {
  constexpr int kSide = 3;
  const Index whole = length - length % kLanes<T>;
  for (Index i = 0; i < a.count; i += kSide) {
    for (Index j = 0; j < b.count; j += kSide) {
      const T* left[kSide];
      const T* right[kSide];
      for (Index r = 0; r < kSide; ++r) {  // a tile that overhangs repeats the last row
        left[r] = a.data + lesser(i + r, a.count - 1) * a.stride;
        right[r] = b.data + lesser(j + r, b.count - 1) * b.stride;
      }
      Vec<T> sum[kSide][kSide] = {};
      for (Index k = 0; k < whole; k += kLanes<T>) {
        each<kSide, kSide>(
            [&](int r, int c) { sum[r][c] += Pair::term(load(left[r] + k), load(right[c] + k)); });
      }
      each<kSide, kSide>([&](int r, int c) {
        double all = total(sum[r][c]);
        for (Index k = whole; k < length; ++k)
          all += Pair::term(splat(left[r][k]), splat(right[c][k]))[0];
        if (i + r < a.count && j + c < b.count) out[(i + r) * out_stride + j + c] += all;
      });
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
