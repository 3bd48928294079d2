// Cholesky's factorisation A = LᵀL in place, from the last row up. In that order every sum runs
// down a strip, as in the product XᵀX. Block row i holds rows ib to ib + b − 1.
#pragma once

#include "products.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// Blocks (i, j) to (i, j + S − 1) of A, less the products of the rows of L below them.
template <int S, class T>
POWMAP_INLINE void remainder(Strips<T> matrix, Index i, Index j, Row<T> (*blocks)[kWidth<T>]) {
  constexpr Index kB = kWidth<T>;
  const Index below = (i + 1) * kB;
  each<S, kB>([&](int s, int r) { clear(blocks[s][r]); });
  Row<T>* const out[] = {blocks[0], blocks[S - 1]};
  const Row<T>* const right[] = {strip(matrix, j) + below, strip(matrix, j + S - 1) + below};
  add_inner_product<S>(out, 0, strip(matrix, i) + below, right, matrix.order - below);
  each<S, kB>([&](int s, int r) { blocks[s][r] = right[s][r - kB] - blocks[s][r]; });
}

// Factors diagonal block i of an n × n matrix, and writes 1/L_kk for its rows. False if a pivot is
// not above `least`.
template <class T>
bool factor_diagonal(Strips<T> matrix, Index n, Index i, T least, T* inverses) {
  constexpr Index kB = kWidth<T>;
  Row<T> block[1][kB];
  remainder<1>(matrix, i, i, block);
  Row<T>* const factor = strip(matrix, i) + i * kB;
  for (Index r = kB - 1; r >= 0; --r) {
    const bool padding = i * kB + r >= n;
    const T pivot = block[0][r][r];
    if (!padding && !(pivot > least)) return false;
    inverses[i * kB + r] = padding ? 0 : T(1 / __builtin_sqrt(pivot));
    factor[r] = block[0][r] * (indicator<T>(0, r + 1) * inverses[i * kB + r]);
    for (Index s = 0; s < r; ++s) block[0][s] = block[0][s] - factor[r] * factor[r][s];
  }
  return true;
}

template <int S, class T>
[[gnu::noinline]] void factor_abreast(Strips<T> matrix, Index i, Index j, const T* inverses) {
  constexpr Index kB = kWidth<T>;
  Row<T> blocks[S][kB];
  remainder<S>(matrix, i, j, blocks);
  const Row<T>* const diagonal = strip(matrix, i) + i * kB;
  for (Index s = 0; s < S; ++s) {
    Row<T> rows[kB];
    POWMAP_UNROLL
    for (Index r = kB - 1; r >= 0; --r) {
      Row<T> row = blocks[s][r];
      POWMAP_UNROLL
      for (Index k = kB - 1; k > r; --k) row = row - rows[k] * diagonal[k][r];
      strip(matrix, j + s)[i * kB + r] = rows[r] = row * inverses[i * kB + r];
    }
  }
}

// Factors block rows top ≤ i < bottom in strips first ≤ j < last, left of their diagonal blocks.
template <class T>
void factor_beside(Strips<T> matrix, Index top, Index bottom, Index first, Index last,
                   const T* inverses) {
  for (Index j = first; j < last; j += kAbreast<T>) {
    for (Index i = bottom - 1; i >= top; --i) {
      if (j + kAbreast<T> <= last) {
        factor_abreast<kAbreast<T>>(matrix, i, j, inverses);
      } else {
        factor_abreast<1>(matrix, i, j, inverses);
      }
    }
  }
}

// Replaces x, which is aligned and padded, by (LᵀL)⁻¹x.
template <class T>
void solve_factored(Strips<T> factor, const T* inverses, T* x) {
  constexpr Index kB = kWidth<T>;
  const Index strips = factor.order / kB;
  for (Index j = strips - 1; j >= 0; --j) {
    const Row<T>* const rows = strip(factor, j);
    Row<T> sums[4] = {};
    for (Index k = (j + 1) * kB; k < factor.order; k += 4)
      each<1, 4>([&](int, int p) { sums[p] = sums[p] + rows[k + p] * x[k + p]; });
    Row<T> rest = as_rows(x)[j] - ((sums[0] + sums[1]) + (sums[2] + sums[3]));
    for (Index k = (j + 1) * kB - 1; k >= j * kB; --k) {
      x[k] = rest[k - j * kB] * inverses[k];
      rest = rest - rows[k] * x[k];
    }
  }
  for (Index i = 0; i < strips; ++i) {
    Row<T> sums[kB] = {};
    for (Index j = 0; j < i; ++j) {
      const Row<T>* const block = strip(factor, j) + i * kB;
      each<1, kB>([&](int, int r) { sums[r] = sums[r] + block[r] * as_rows(x)[j]; });
    }
    for (Index r = 0, k = i * kB; r < kB; ++r, ++k) {
      T rest = x[k];
      for (const Vec<T> part : sums[r].part) rest -= total(part);
      for (Index c = 0; c < r; ++c) rest -= strip(factor, i)[k][c] * x[i * kB + c];
      x[k] = rest * inverses[k];
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
