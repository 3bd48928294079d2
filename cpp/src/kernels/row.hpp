// One row of a strip, and the small matrix products built on it.
#pragma once

#include "simd.hpp"

namespace powmap::kernels::POWMAP_TARGET {

inline constexpr int kParts = kVectorBytes == 64 ? 1 : 2;  // vectors in a row
inline constexpr int kAbreast = 2 / kParts;                // strips in a tile two vectors wide
template <class T>
inline constexpr int kWidth = kParts * kLanes<T>;

template <class T>
struct Row {
  Vec<T> part[kParts];

  POWMAP_INLINE T* begin() { return reinterpret_cast<T*>(part); }
  [[nodiscard]] POWMAP_INLINE const T* begin() const { return reinterpret_cast<const T*>(part); }
  POWMAP_INLINE T& operator[](Index c) { return begin()[c]; }
  POWMAP_INLINE T operator[](Index c) const { return begin()[c]; }

  POWMAP_INLINE friend Row operator+(Row a, const Row& b) {
    for (int p = 0; p < kParts; ++p) a.part[p] += b.part[p];
    return a;
  }
  POWMAP_INLINE friend Row operator-(Row a, const Row& b) {
    for (int p = 0; p < kParts; ++p) a.part[p] -= b.part[p];
    return a;
  }
  POWMAP_INLINE friend Row operator*(Row a, const Row& b) {
    for (int p = 0; p < kParts; ++p) a.part[p] *= b.part[p];
    return a;
  }
  POWMAP_INLINE friend Row operator*(Row a, T b) {
    for (Vec<T>& part : a.part) part *= b;
    return a;
  }
};

template <class T>
POWMAP_INLINE Row<T>* as_rows(T* data) {
  return reinterpret_cast<Row<T>*>(data);
}
template <class T>
POWMAP_INLINE const Row<T>* as_rows(const T* data) {
  return reinterpret_cast<const Row<T>*>(data);
}

// Strip j, indexed by the row numbers of the whole matrix.
template <class T>
POWMAP_INLINE Row<T>* strip(Strips<T> matrix, Index j) {
  return as_rows(matrix.data) + j * matrix.order - kWidth<T> * j * (j + 1) / 2;
}

// Makes later reads of single entries broadcast from memory, which is free, and not shuffle.
template <class T>
POWMAP_INLINE void keep_in_memory(T& value) {
  asm("" : "+m"(value));
}

// Stops the compiler from moving loads across this point, which it does until registers spill.
POWMAP_INLINE void forget_memory() { asm("" : : : "memory"); }

// A row with 1 in the columns first ≤ c < last, and 0 in the others.
template <class T>
POWMAP_INLINE Row<T> indicator(Index first, Index last) {
  Row<T> row;
  for (int p = 0; p < kParts; ++p) {
    Vec<T> column;
    for (int i = 0; i < kLanes<T>; ++i) column[i] = T(p * kLanes<T> + i);
    row.part[p] = ((column >= T(first)) & (column < T(last))) ? splat(T{1}) : Vec<T>{};
  }
  return row;
}

// a·b, before the sum over lanes.
template <class T>
POWMAP_INLINE Vec<T> lane_products(const Row<T>& a, const Row<T>& b) {
  Vec<T> sum = a.part[0] * b.part[0];
  for (int p = 1; p < kParts; ++p) sum += a.part[p] * b.part[p];
  return sum;
}

// Σ_c weights[c]·block[c].
template <class T>
POWMAP_INLINE Row<T> combine(const Row<T>* block, const Row<T>& weights) {
  Row<T> even = block[0] * weights[0];
  Row<T> odd = block[1] * weights[1];
  POWMAP_UNROLL
  for (int c = 2; c < kWidth<T>; c += 2) {
    even = even + block[c] * weights[c];
    odd = odd + block[c + 1] * weights[c + 1];
  }
  return even + odd;
}

// Transposes a b × b block. Strides count entries, and neither side need be aligned.
template <class T>
POWMAP_INLINE void transpose(const T* from, Index from_stride, T* to, Index to_stride = kWidth<T>) {
  for (Index i = 0; i < kWidth<T>; i += kLanes<T>) {
    for (Index j = 0; j < kWidth<T>; j += kLanes<T>) {
      Vec<T> square[kLanes<T>];
      POWMAP_UNROLL
      for (int r = 0; r < kLanes<T>; ++r) square[r] = load(from + (i + r) * from_stride + j);
      transpose_square(square);
      POWMAP_UNROLL
      for (int r = 0; r < kLanes<T>; ++r) store(to + (j + r) * to_stride + i, square[r]);
    }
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
  constexpr int kAcross = S * kParts;
  const auto target = [=](int r, int v) -> Vec<T>& {
    return out[v / kParts][row + r].part[v % kParts];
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
          const Vec<T> across = right[v / kParts][k + step].part[v % kParts];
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
  constexpr int kRows = 8 / kParts;
  for (int r = 0; r < kWidth<T>; r += kRows) {
    multiply_add<kRows, S, 1, kWidth<T>, Sum::kApart>(out, row + r, left->begin() + r, right,
                                                      depth);
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
