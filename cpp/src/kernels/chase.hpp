// Band → tridiagonal by chasing bulges.
//
// Sweep j clears column j and works on the index blocks I_p = j + 1 + pb + [0, b). Tile p holds
// A[I_p, I_p] and A[I_p+1, I_p], with index g at position g mod b. From one sweep to the next each
// block loses its first index and gains one at the same position, so tiles stay aligned and only
// one row and one column move between neighbours.
#pragma once

#include "reflector.hpp"
#include "row.hpp"

namespace powmap::kernels::POWMAP_TARGET {

template <class T>
struct Tile {
  Row<T> diagonal[kWidth<T>];
  Row<T> below[kWidth<T>];  // by columns
};

// Position `at` holds the first index of every block.
template <class T>
struct Pivot {
  Index at;
  Row<T> unit;
  Row<T> others;

  POWMAP_INLINE explicit Pivot(Index position)
      : at(position), unit(indicator<T>(at, at + 1)), others(indicator<T>(0, kWidth<T>) - unit) {}
};

template <class T>
struct Reflection {
  Row<T> v;
  T tau;
  T beta;
};

template <class T>
POWMAP_INLINE Reflection<T> reflection(const Row<T>& x, const Pivot<T>& pivot) {
  const Row<T> tail = x * pivot.others;
  Row<T> copy = x;
  keep_in_memory(copy);
  const Reflector<T> h = reflector(copy[pivot.at], total(lane_products(tail, tail)));
  return {tail * h.scale + pivot.unit, h.tau, h.beta};
}

// Hands the tile's first index to the tile before it, and takes in the next tile's. What the next
// tile has yet to change, it will write when its turn comes.
template <class T>
POWMAP_INLINE void shift(Tile<T>* tile, const Pivot<T>& pivot, T beta) {
  const Index s = pivot.at;
  tile[-1].below[s] = tile->diagonal[s] * pivot.others + pivot.unit * beta;
  tile[-1].diagonal[s][s] = tile->diagonal[s][s];
  POWMAP_UNROLL
  for (Index c = 0; c < kWidth<T>; ++c) {
    const T entry = tile->below[c][s];
    tile->below[c][s] = 0;
    tile->diagonal[c][s] = entry;
    tile->diagonal[s][c] = entry;
  }
}

// The first column of the tile's lower block once h has acted on it from the right.
template <class T>
POWMAP_INLINE Row<T> bulge(const Tile<T>& tile, const Pivot<T>& pivot, const Reflection<T>& h) {
  return tile.below[pivot.at] - combine(tile.below, h.v) * h.tau;
}

// Applies h to both sides of the diagonal block D, h and then g to the lower block B, and finds
// the reflection that follows g in the next tile:
//   D ← D − v yᵀ − y vᵀ   with y = τ D v − ½ τ² (vᵀD v) v,
//   B ← B − u zᵀ − w vᵀ   with z = σ Bᵀu, and w such that the first column becomes β e.
// The three computations are interleaved, so that each hides the latency of the others.
template <class T>
POWMAP_INLINE void chase_step(Tile<T>* tile, const Pivot<T>& pivot, const Reflection<T>& h,
                              const Reflection<T>& g, Reflection<T>& next) {
  const Row<T> v = h.v;
  const Row<T> u = g.v;
  const Row<T> x = bulge(tile[1], pivot, g);
  Row<T> y = combine(tile->diagonal, h.v) * h.tau;
  Row<T> z;
  POWMAP_UNROLL
  for (Index p = 0; p < kParts; ++p) {
    Vec<T> products[kLanes<T>];
    POWMAP_UNROLL
    for (Index c = 0; c < kLanes<T>; ++c)
      products[c] = lane_products(tile->below[p * kLanes<T> + c], u);
    z.part[p] = totals(products) * g.tau;
  }
  keep_in_memory(z);
  y = y - v * (total(lane_products(y, v)) * (h.tau / 2));
  keep_in_memory(y);
  next = reflection(x, pivot);

  const Row<T> w = tile->below[pivot.at] - pivot.unit * g.beta - u * z[pivot.at];
  const Row<T> y_held = y;
  POWMAP_UNROLL
  for (Index c = 0; c < kWidth<T>; ++c) {
    const T along = h.v[c];
    tile->below[c] = tile->below[c] - w * along - u * z[c];
    tile->diagonal[c] = tile->diagonal[c] - y_held * along - v * y[c];
  }
  shift(tile, pivot, g.beta);
}

// Fills order/b + 2 tiles. The one in front receives each column as it leaves the band, and the
// one behind stays zero.
template <class T>
void load_band(Strips<T> matrix, T* storage) {
  constexpr Index kB = kWidth<T>;
  const Pivot<T> pivot(0);
  auto* tile = reinterpret_cast<Tile<T>*>(storage) + 1;
  for (Index top = 0; top < matrix.order; top += kB, ++tile) {
    const Row<T>* rows = strip(matrix, top / kB) + top;
    *tile = {};
    for (Index r = 0; r < kB; ++r) tile->diagonal[r] = rows[r];
    if (top + kB < matrix.order) transpose(rows[kB].begin(), kB, tile->below->begin());
    shift(tile, pivot, tile->below[0][0]);
  }
  *tile = {};
}

// Runs sweeps first ≤ j < last, giving entries (j, j) and (j + 1, j) of the tridiagonal matrix.
template <class T>
void chase(T* storage, Index n, Index first, Index last, double* diagonal, double* off) {
  auto* front = reinterpret_cast<Tile<T>*>(storage);
  for (Index j = first; j < last; ++j) {
    const Index previous = j % kWidth<T>;
    const Pivot<T> pivot((j + 1) % kWidth<T>);
    Tile<T>* tile = front + 1;
    Reflection<T> ring[3];
    Reflection<T>* h = ring;
    Reflection<T>* g = ring + 1;
    Reflection<T>* next = ring + 2;
    *h = reflection(front->below[previous], pivot);
    *g = reflection(bulge(*tile, pivot, *h), pivot);
    diagonal[j] = front->diagonal[previous][previous];
    off[j] = h->beta;
    for (Index top = j + 1; top < n; top += kWidth<T>) {
      chase_step(tile++, pivot, *h, *g, *next);
      Reflection<T>* const spent = h;
      h = g;
      g = next;
      next = spent;
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
