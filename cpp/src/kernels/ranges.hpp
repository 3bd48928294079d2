// The least and greatest value of each series.
#pragma once

#include "simd.hpp"

namespace powmap::kernels::POWMAP_TARGET {

// Widens low[k] and high[k] to cover column k. Returns whether every value is finite.
template <class T>
bool ranges(const T* data, Index rows, Index columns, Index row_stride, Index column_stride, T* low,
            T* high) {
  const Index by_rows = column_stride == 1 ? columns - columns % kLanes<T> : 0;
  const Index by_columns = row_stride == 1 ? rows - rows % kLanes<T> : 0;
  Bits<T> poison{};  // x·0 is ±0, or NaN if x is not finite
  for (Index t = 0; t < rows; ++t) {
    for (Index k = 0; k < by_rows; k += kLanes<T>) {
      const Vec<T> x = load(data + t * row_stride + k);
      store(low + k, lesser(x, load(low + k)));
      store(high + k, greater(x, load(high + k)));
      poison |= bits(x * T{0});
    }
  }
  bool finite = true;
  for (Index k = by_rows; k < columns; ++k) {
    const T* column = data + k * column_stride;
    Vec<T> least = splat(low[k]);
    Vec<T> most = splat(high[k]);
    for (Index t = 0; t < by_columns; t += kLanes<T>) {
      const Vec<T> x = load(column + t);
      least = lesser(x, least);
      most = greater(x, most);
      poison |= bits(x * T{0});
    }
    low[k] = -greatest(-least, Vec<T>{});
    high[k] = greatest(most, Vec<T>{});
    for (Index t = by_columns; t < rows; ++t) {
      const T x = column[t * row_stride];
      low[k] = lesser(x, low[k]);
      high[k] = greater(x, high[k]);
      finite = finite && __builtin_isfinite(x);
    }
  }
  return finite && total(from_bits<T>(poison)) == 0;
}

}  // namespace powmap::kernels::POWMAP_TARGET
