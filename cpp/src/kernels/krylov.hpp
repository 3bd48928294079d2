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
  constexpr Index kAhead = 1024 / sizeof(T);
  Vec<T> down[2][kAcross] = {};
  // A vector's worth of rows: their first `count` vectors, of which `mirrored` stand for two.
  const auto take = [&](Index first, int count, int mirrored) __attribute__((always_inline)) {
    const auto across = totals<Vec<T>>([&](int r) __attribute__((always_inline)) {
      Vec<T> product{};
      each<1, kAcross>([&](int, int p) {
        if (p >= count) return;
        const T* const place = a[p] + (first + r) * kB;
        if ((r * kParts<T> + p % kParts<T>)*kVectorBytes % kAlignment == 0)
          __builtin_prefetch(place + kAhead);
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

// y += one group's part of A x, for each row of x. The rows of y are as far apart.
template <class T>
[[gnu::flatten]] void multiply_strips(Strips<T> matrix, Index group, Index groups, Rows<const T> x,
                                      T* y) {
  const Index last = matrix.order / kWidth<T> - group * kAbreast<T>;
  for (Index end = last; end > 0; end -= groups * kAbreast<T>) {
    for (Index row = 0; row < x.count * x.stride; row += x.stride) {
      if (end >= kAbreast<T>) {
        multiply_abreast<kAbreast<T>>(matrix, end - kAbreast<T>, x.data + row, y + row);
      } else {
        multiply_abreast<1>(matrix, end - 1, x.data + row, y + row);
      }
    }
  }
}

// Some rows a_r of a dense matrix, and the vectors x_c and y_c that they meet:
//   dots[c][r] += a_r · x_c   and   y_c += Σ_r weights[c][r] a_r.
template <class T>
struct FusedProducts {
  Rows<const T> a;
  Index length;  // whole cache lines
  Index ahead;   // from these rows to those that come next
  Rows<const T> x;
  T* y;  // rows as far apart as those of x
  const T* weights;
  T* dots;
  Index small_stride;  // of the weights and the dots
};

enum class Side : std::uint8_t { kDots, kWeights, kBoth };

// For R rows from `row` on and C vectors from `vector` on.
template <int R, int C, Side Which, class T>
POWMAP_INLINE void meet_tile(const FusedProducts<T>& work, Index row, Index vector) {
  constexpr int kLine = kAlignment / sizeof(T);
  const Index a_stride = work.a.stride;
  const Index stride = work.x.stride;
  const Index ahead = row + R < work.a.count ? R * a_stride : work.ahead - row * a_stride;
  const T* const a = work.a.data + row * a_stride;
  const Index corner = vector * work.small_stride + row;
  Vec<T> weights[C][R];
  Vec<T> dots[C][R] = {};  // NOLINT(misc-const-correctness): unused only for Side::kWeights
  if constexpr (Which != Side::kDots) {
    each<C, R>([&](int c, int r) {
      weights[c][r] = splat(work.weights[corner + c * work.small_stride + r]);
    });
  }
  const T* const x = Which == Side::kWeights ? nullptr : work.x.data + vector * stride;
  T* const y = Which == Side::kDots ? nullptr : work.y + vector * stride;
  // Each pair of vectors fetches its share of the next rows.
  const Index fetched = work.x.count < 4 ? 0 : vector / 2 % 2 * (R / 2);
  const bool shared = work.x.count >= 4;
  for (Index line = 0, length = work.length; line < length; line += kLine) {
    each<1, (R + 1) / 2>([&](int, int r) {
      __builtin_prefetch(a + ahead + (fetched + r) * a_stride + line, 0, 2);
      if (!shared) __builtin_prefetch(a + ahead + (R / 2 + r) * a_stride + line, 0, 2);
    });
    each<1, kLine / kLanes<T>>([&](int, int part) {
      const Index j = line + part * kLanes<T>;
      Vec<T> entries[R];
      each<1, R>([&](int, int r) { entries[r] = load(a + r * a_stride + j); });
      each<1, C>([&](int, int c) {
        if constexpr (Which != Side::kWeights) {
          const Vec<T> across = load(x + c * stride + j);
          each<1, R>([&](int, int r) { dots[c][r] += entries[r] * across; });
        }
        if constexpr (Which != Side::kDots) {
          Vec<T> sum = entries[0] * weights[c][0];
          each<1, R - 1>([&](int, int r) { sum += entries[r + 1] * weights[c][r + 1]; });
          store(y + c * stride + j, load(y + c * stride + j) + sum);
        }
      });
    });
  }
  if constexpr (Which != Side::kWeights) {
    each<C, R>(
        [&](int c, int r) { work.dots[corner + c * work.small_stride + r] += total(dots[c][r]); });
  }
}

template <Side Which, class T>
[[gnu::noinline]] void meet(const FusedProducts<T>& work) {
  Index row = 0;
  for (; row + 4 <= work.a.count; row += 4) {
    Index vector = 0;
    for (; vector + 2 <= work.x.count; vector += 2) meet_tile<4, 2, Which>(work, row, vector);
    if (vector < work.x.count) meet_tile<4, 1, Which>(work, row, vector);
  }
  for (; row < work.a.count; ++row) {
    for (Index vector = 0; vector < work.x.count; ++vector)
      meet_tile<1, 1, Which>(work, row, vector);
  }
}

// dots[c][r] += a_r · x_c, over whole cache lines.
template <class T>
void project(Rows<const T> a, Rows<const T> x, Index length, Rows<T> dots) {
  meet<Side::kDots, T>({a, length, 0, x, nullptr, nullptr, dots.data, dots.stride});
}

// y_c += Σ_r weights[c][r] a_r, over whole cache lines.
template <class T>
void add_combinations(Rows<const T> a, Rows<const T> weights, Index length, Rows<T> y) {
  meet<Side::kWeights, T>(
      {a, length, 0, {nullptr, y.count, y.stride}, y.data, weights.data, nullptr, weights.stride});
}

// As multiply_strips, for a contiguous n × n matrix. Off the diagonal blocks, it reads only the
// lower triangle.
template <class T>
void multiply_dense(const T* dense, Index n, Index group, Index groups, Rows<const T> x, T* y) {
  constexpr Index kBlock = kWidestBand;
  // Columns whose part of x and y stays in the first-level cache.
  const auto columns =
      lesser<Index>(kLongestRun * kLanes<T>, (x.count > 2 ? 2048 : 4096) / sizeof(T));
  for (Index left = 0; left < n; left += columns) {
    for (Index top = group * kBlock; top < n; top += groups * kBlock) {
      if (top < left) continue;
      const Index rows = lesser(kBlock, n - top);
      const auto from = [&](Index column, Index length) {
        return FusedProducts<T>{{dense + top * n + column, rows, n},
                                length,
                                groups * kBlock * n,
                                {x.data + column, x.count, x.stride},
                                y + column,
                                x.data + top,
                                y + top,
                                x.stride};
      };
      if (top > left) meet<Side::kBoth>(from(left, lesser(columns, top - left)));
      if (top >= left + columns) continue;
      if (rows == kBlock) {
        meet<Side::kDots>(from(top, kBlock));
        continue;
      }
      for (Index row = 0; row < x.count * x.stride; row += x.stride) {
        for (Index i = top; i < n; ++i) {
          for (Index j = top; j < n; ++j) y[row + i] += dense[i * n + j] * x.data[row + j];
        }
      }
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
