// Small matrix products on rows of strips, a tile of registers at a time.
#pragma once

#include "row.hpp"

namespace powmap::kernels::POWMAP_TARGET {

inline constexpr bool kManyRegisters = kVectorBytes == 64;  // 32 and not 16
template <class T>
inline constexpr int kAbreast = 2 / kParts<T>;  // strips in a tile two vectors wide

// Calls body(r, c) for r < R and c < C, unrolled so that arrays of that shape stay in registers.
template <int R, int C, class Body>
[[gnu::flatten]] POWMAP_INLINE void each(Body body) {
  POWMAP_UNROLL
  for (int r = 0; r < R; ++r) {
    POWMAP_UNROLL
    for (int c = 0; c < C; ++c) body(r, c);
  }
}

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

// out[s][i] += left[i]·right[s] for first ≤ i < last, where left's rows are Depth long. The number
// of rows is a multiple of 4.
template <int S, int Depth, class T>
POWMAP_INLINE void add_row_products(Row<T>* const* out, Index first, Index last, const T* left,
                                    const Row<T>* const* right) {
  constexpr int kTall = kManyRegisters ? 12 : 6;
  Index i = first;
  for (; i + kTall <= last && last - i != 8; i += kTall)
    multiply_add<kTall, S, Depth, 1, Sum::kInPlace>(out, i, left + i * Depth, right, Depth);
  for (; i + 4 <= last; i += 4)
    multiply_add<4, S, Depth, 1, Sum::kInPlace>(out, i, left + i * Depth, right, Depth);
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
