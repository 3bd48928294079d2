// The product XᵀX, a panel of observations at a time. A panel holds, for each strip of series,
// kPanelDepth rows and one spare, which keeps the strips out of each other's cache sets.
#pragma once

#include "products.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// Puts gain·(row − mean) into one row of a panel, and moves the mean by step·(row − mean).
template <class T>
void stage(const double* __restrict row, double* __restrict mean, double step, double gain,
           T* __restrict panel, Index order) {
  for (Index k = 0; k < order; k += kWidth<T>) {
    for (Index c = 0; c < kWidth<T>; c += kLanes<double>) {
      const Vec<double> deviation = load(row + k + c) - load(mean + k + c);
      store(mean + k + c, load(mean + k + c) + step * deviation);
      const Vec<double> scaled = gain * deviation;
      for (int i = 0; i < kLanes<double>; ++i) panel[k * (kPanelDepth + 1) + c + i] = T(scaled[i]);
    }
  }
}

// Adds the panel's product to the block rows first ≤ i < last of `sum`. Series k is known to be
// zero from row lead + k + 1 of the panel on, which spares two thirds of a triangular factor.
// `depth` and `lead` are multiples of 4.
template <class T>
void gram(const T* panel, Index depth, Index lead, Index first, Index last, Strips<T> sum) {
  constexpr Index kB = kWidth<T>;
  const auto series = [panel](Index j) { return as_rows(panel) + j * (kPanelDepth + 1); };
  for (Index j = 0; j < last; j += kAbreast<T>) {
    const Index rows = lesser(depth, lead + (j + kAbreast<T>)*kB);
    if (rows <= 0) continue;
    const Index other = lesser(j + kAbreast<T>, last) - 1;
    Row<T>* const out[] = {strip(sum, j), strip(sum, other)};
    const Row<T>* const right[] = {series(j), series(other)};
    for (Index i = greater(first, j); i < last; ++i) {
      if (i == j) {
        add_inner_product<1>(out, i * kB, series(i), right, rows);
      } else {
        add_inner_product<kAbreast<T>>(out, i * kB, series(i), right, rows);
      }
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
