// Small matrix products on rows of strips, a tile of registers at a time.
#pragma once

#include "row.hpp"

namespace powmap::kernels::POWMAP_TARGET {

inline constexpr bool kManyRegisters = kVectorBytes == 64;  // 32 and not 16
inline constexpr int kTallTile = kManyRegisters ? 12 : 6;   // rows of a tile two vectors wide
template <class T>
inline constexpr int kAbreast = 2 / kParts<T>;  // strips in such a tile

// Whether a product is summed apart and then added. That costs one more addition, and keeps the
// rounding error of a long sum from growing with its length.
enum class Sum : std::uint8_t { kInPlace, kApart };

// The register tile: out[s][r] += Σ_k left[r·RowStep + k·DepthStep] · right[s][k], r < R, s < S.
// The depth is a multiple of 4.
template <int R, int S, int RowStep, int DepthStep, Sum How, class T>
POWMAP_INLINE void multiply_add(Row<T>* const* out, Index row, const T* left,
                                const Row<T>* const* right, Index depth) {
  constexpr int kAcross = S * kParts<T>;
  const auto target = [=](int r, int v) -> Vec<T>& {
    return out[v / kParts<T>][row + r].part[v % kParts<T>];
  };
  Vec<T> sum[R][kAcross];
  POWMAP_UNROLL
  for (int r = 0; r < R; ++r) {
    POWMAP_UNROLL
    for (int v = 0; v < kAcross; ++v) sum[r][v] = How == Sum::kApart ? Vec<T>{} : target(r, v);
  }
#pragma GCC unroll 1
  for (Index k = 0; k < depth; k += 4, left += Index{4} * DepthStep) {
    POWMAP_UNROLL
    for (Index step = 0; step < 4; ++step) {
      forget_memory();
      POWMAP_UNROLL
      for (Index r = 0; r < R; ++r) {
        const T entry = left[r * RowStep + step * DepthStep];
        POWMAP_UNROLL
        for (int v = 0; v < kAcross; ++v) {
          const Vec<T> across = right[v / kParts<T>][k + step].part[v % kParts<T>];
          sum[r][v] += entry * across;
        }
      }
    }
  }
  POWMAP_UNROLL
  for (int r = 0; r < R; ++r) {
    POWMAP_UNROLL
    for (int v = 0; v < kAcross; ++v)
      target(r, v) = How == Sum::kApart ? target(r, v) + sum[r][v] : sum[r][v];
  }
}

// The b × b blocks out[s][row ...] += leftᵀ right[s], for operands of `depth` rows.
template <int S, class T>
POWMAP_INLINE void add_inner_product(Row<T>* const* out, Index row, const Row<T>* left,
                                     const Row<T>* const* right, Index depth) {
  constexpr int kRows = kManyRegisters || S * kParts<T> == 1 ? 8 : 4;
  for (int r = 0; r < kWidth<T>; r += kRows) {
    multiply_add<kRows, S, 1, kWidth<T>, Sum::kApart>(out, row + r, left->begin() + r, right,
                                                      depth);
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
