// Entry-wise passes over strips: from and to dense matrices, and scaling.
#pragma once

#include "row.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// A b × b block of a dense matrix: in place, or a copy padded with zeros where it overhangs.
template <class T>
struct DenseBlock {
  const T* data;
  Index stride;

  POWMAP_INLINE DenseBlock(const T* corner, Index row_stride, Index rows, Index columns,
                           Row<T>* spare)
      : data(corner), stride(row_stride) {
    if (rows >= kWidth<T> && columns >= kWidth<T>) return;
    POWMAP_UNROLL
    for (Index r = 0; r < kWidth<T>; ++r) spare[r] = Row<T>{};
    for (Index r = 0; r < lesser<Index>(rows, kWidth<T>); ++r) {
      POWMAP_UNROLL
      for (Index c = 0; c < kWidth<T>; ++c) {
        if (c < columns) spare[r][c] = corner[r * row_stride + c];
      }
    }
    data = spare->begin();
    stride = kWidth<T>;
  }
};

// Measures strip j of a dense n × n matrix, and copies (A + Aᵀ)/2 there unless out.data is null.
template <class T>
Extent<T> fold(const T* dense, Index n, Index stride, Index j, Strips<T> out) {
  constexpr Index kB = kWidth<T>;
  constexpr T kRoundings = T{4} / T(Word<T>{1} << kMantissaBits<T>);
  const Index left = j * kB;
  Vec<T> largest{};
  Vec<T> asymmetry{};
  Vec<T> excess{};
  Vec<T> poison{};
  for (Index top = left; top < n; top += kB) {
    // The processor does not fetch ahead along so many rows, so ask for the next strip's blocks.
    for (Index r = 0; r < kB && top + 2 * kB <= n; ++r) {
      __builtin_prefetch(dense + (top + kB + r) * stride + left + 2 * kB - 1, 0, 2);
      __builtin_prefetch(dense + (left + kB + r) * stride + top + 2 * kB - 1, 0, 2);
    }
    Row<T> spare[2][kB];
    Row<T> mirror[kB];
    const DenseBlock<T> lower(dense + top * stride + left, stride, n - top, n - left, spare[0]);
    const DenseBlock<T> upper(dense + left * stride + top, stride, n - left, n - top, spare[1]);
    transpose(upper.data, upper.stride, mirror->begin());
    for (Index r = 0; r < kB; ++r) {
      for (Index p = 0; p < kParts<T>; ++p) {
        const Vec<T> a = load(lower.data + r * lower.stride + p * kLanes<T>);
        const Vec<T> gap = mirror[r].part[p] - a;
        const Vec<T> mean = a + gap * T{0.5};
        largest = greater(abs(mean), largest);
        asymmetry = greater(abs(gap), asymmetry);
        poison += gap * T{0};
        if (out.data != nullptr) {
          strip(out, j)[top + r].part[p] = mean;
        } else {
          excess = greater(abs(gap) - kRoundings * abs(mean), excess);
        }
      }
    }
  }
  return {greatest(largest, poison), greatest(asymmetry, Vec<T>{}), greatest(excess, Vec<T>{})};
}

// Writes strip j and its mirror image into a contiguous n × n matrix.
template <class T>
void unfold(Strips<T> matrix, Index j, T* dense, Index n) {
  constexpr Index kB = kWidth<T>;
  const Index left = j * kB;
  const Row<T>* rows = strip(matrix, j);
  Index i = left;
  for (; i + kB <= n; i += kB) {
    for (Index r = i; r < i + kB; ++r)
      __builtin_memcpy(dense + r * n + left, rows + r, sizeof *rows);
    transpose(rows[i].begin(), kB, dense + left * n + i, n);
  }
  for (; i < n; ++i) {
    for (Index c = left; c < lesser(left + kB, n); ++c) {
      dense[i * n + c] = dense[c * n + i] = rows[i][c - left];
    }
  }
}

// Multiplies entry (k, l) of strip j by factors[k]·factors[l], and keeps it within ±limit.
template <class T>
void scale(Strips<T> matrix, Index j, const double* factors, T limit) {
  Row<T> across;
  for (Index c = 0; c < kWidth<T>; ++c) across[c] = T(factors[j * kWidth<T> + c]);
  Row<T>* rows = strip(matrix, j);
  for (Index i = j * kWidth<T>; i < matrix.order; ++i) {
    rows[i] = rows[i] * (across * T(factors[i]));
    for (Vec<T>& part : rows[i].part) part = lesser(greater(part, splat(-limit)), splat(limit));
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
