// One step of chasing a bulge down a band, in every vector lane at once.
//
// Entry (j + a, j) is vector 2b·j + a; the second b of each column are room for the bulge. The
// functions are not inlined, so that every caller rounds in the same way.
#pragma once

#include "reflector.hpp"
#include "row.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// I − τ v vᵀ in every lane, with v[0] = 1.
template <class T, Index B>
struct LaneReflection {
  Vec<T> v[B];
  Vec<T> tau;
  Vec<T> floor;  // a tail whose square is below this stays; infinite in a lane that idles

  // Σ v[a]·x[a].
  POWMAP_INLINE Vec<T> dot(const Vec<T>* x) const {
    Vec<T> sum[2] = {x[0], v[1] * x[1]};
    POWMAP_UNROLL
    for (Index a = 2; a < B; ++a) sum[a % 2] += v[a] * x[a];
    return sum[0] + sum[1];
  }

  // Becomes the reflection that takes `column` to β e, and applies itself to it.
  POWMAP_INLINE void clear(Vec<T>* column) {
    Vec<T> squares[2] = {};
    POWMAP_UNROLL
    for (Index a = 1; a < B; ++a) squares[a % 2] += column[a] * column[a];
    const Vec<T> alpha = column[0];
    const Vec<T> tail = squares[0] + squares[1];
    const auto negligible = tail < floor;
    const Vec<T> length = sqrt(negligible ? splat(T{1}) : alpha * alpha + tail);
    const Vec<T> norm = alpha < 0 ? -length : length;  // idle steps may change the sign of a zero
    const Vec<T> scale = 1 / (alpha + norm);
    tau = negligible ? Vec<T>{} : (alpha + norm) / norm;
    column[0] = negligible ? alpha : -norm;
    v[0] = splat(T{1});
    POWMAP_UNROLL
    for (Index a = 1; a < B; ++a) {
      v[a] = column[a] * scale;
      column[a] = negligible ? column[a] : Vec<T>{};
    }
  }
};

// Starts a sweep: clears a column below its subdiagonal entry.
template <class T, Index B>
[[gnu::noinline]] void start_sweep(Vec<T>* column, LaneReflection<T, B>& h) {
  h.floor = splat(kNegligibleSquare<T>);
  h.clear(column + 1);
}

// D ← H D H = D − v yᵀ − y vᵀ on a lower triangle, with y = τ D v − ½ τ² (vᵀD v) v.
template <class T, Index B>
[[gnu::noinline]] void reflect_triangle(Vec<T>* corner, const LaneReflection<T, B>& h) {
  constexpr Index kAcross = 2 * B - 1;
  const auto times_v = [&h](Index a, Vec<T> x) { return a == 0 ? x : h.v[a] * x; };
  Vec<T> y[B];
  POWMAP_UNROLL
  for (Index a = 0; a < B; ++a) y[a] = corner[a];
  POWMAP_UNROLL
  for (Index c = 0; c < B; ++c) {
    POWMAP_UNROLL
    for (Index a = c; a < B; ++a) {
      const Vec<T> entry = corner[c * kAcross + a];
      if (c > 0) y[a] += h.v[c] * entry;
      if (a > c) y[c] += h.v[a] * entry;
    }
  }
  const Vec<T> half = h.dot(y) * h.tau * T{0.5};
  POWMAP_UNROLL
  for (Index a = 0; a < B; ++a) y[a] = (y[a] - times_v(a, half)) * h.tau;
  forget_memory();
  POWMAP_UNROLL
  for (Index c = 0; c < B; ++c) {
    POWMAP_UNROLL
    for (Index a = c; a < B; ++a) {
      Vec<T>& entry = corner[c * kAcross + a];
      entry = entry - times_v(a, y[c]) - times_v(c, y[a]);
    }
  }
}

// Applies h to the diagonal block at `corner` and to the block below it, and replaces it by the
// reflection that clears the first column of the bulge.
template <class T, Index B>
[[gnu::noinline]] void chase_step(Vec<T>* corner, LaneReflection<T, B>& h, bool has_below) {
  constexpr Index kAcross = 2 * B - 1;
  if (!has_below) {
    reflect_triangle<T, B>(corner, h);
    return;
  }
  Vec<T>* below = corner + B;
  Vec<T> w[B];  // τ times the lower block times v
  POWMAP_UNROLL
  for (Index a = 0; a < B; ++a) w[a] = below[a];
  for (Index c = 1; c < B; ++c) {
    POWMAP_UNROLL
    for (Index a = 0; a < B; ++a) w[a] += h.v[c] * below[c * kAcross + a];
  }
  POWMAP_UNROLL
  for (Index a = 0; a < B; ++a) {
    w[a] *= h.tau;
    below[a] -= w[a];
  }
  LaneReflection<T, B> g;
  g.floor = h.floor;
  g.clear(below);
  reflect_triangle<T, B>(corner, h);
  const Vec<T> overlap = g.dot(w);
#pragma GCC unroll 1
  for (Index c = 1; c < B; ++c) {
    Vec<T>* column = below + c * kAcross;
    const Vec<T> along = h.v[c];
    const Vec<T> z = (g.dot(column) - overlap * along) * g.tau;
    column[0] = column[0] - w[0] * along - z;
    POWMAP_UNROLL
    for (Index a = 1; a < B; ++a) column[a] = column[a] - w[a] * along - g.v[a] * z;
  }
  POWMAP_UNROLL
  for (Index a = 0; a < B; ++a) h.v[a] = g.v[a];
  h.tau = g.tau;
}

}  // namespace powmap::kernels::POWMAP_TARGET
