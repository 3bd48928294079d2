#include "correlation/series.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

#include "runtime/dispatch.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

// Calls visit(t, k, value) for rows first ≤ t < last, along memory.
template <class T, class Visit>
void traverse(View<T> series, Index first, Index last, const Visit& visit) {
  if (series.column_stride == 1) {
    for (Index t = first; t < last; ++t) {
      const T* row = series.data + t * series.row_stride;
      for (Index k = 0; k < series.columns; ++k) visit(t, k, row[k]);
    }
    return;
  }
  for (Index k = 0; k < series.columns; ++k) {
    const T* column = series.data + k * series.column_stride;
    for (Index t = first; t < last; ++t) visit(t, k, column[t * series.row_stride]);
  }
}

}  // namespace

template <class T>
Ranges<T>::Ranges(View<T> series, Team& team)
    : low(series.columns, std::numeric_limits<T>::max()),
      high(series.columns, std::numeric_limits<T>::lowest()) {
  const Index n = series.columns;
  const Index grain = 64 + (1 << 20) / n;
  std::atomic<bool> all_finite = true;
  team.for_ranges(n, round_up(ceil_div(n, team.size()), 16), [&](Index left, Index right, int) {
    for (Index first = 0; first < series.rows && all_finite; first += grain) {
      team.checkpoint();
      const T* corner = series.data + first * series.row_stride + left * series.column_stride;
      if (!typed_table<T>().ranges(corner, std::min(grain, series.rows - first), right - left,
                                   series.row_stride, series.column_stride, &low[left],
                                   &high[left])) {
        all_finite = false;
      }
    }
  });
  finite = all_finite;
}

template <class T>
ScaledSeries<T>::ScaledSeries(View<T> series, const Ranges<T>& ranges, bool centred,
                              Index first_row, Index order)
    : series_(series),
      stride_(round_up(order, 16) + 8),
      units_(order),
      scales_(order),
      shifts_(order),
      rows_(kRowsHeld * stride_) {
  const Index n = series.columns;
  const auto at = [series](Index t, Index k) {
    return series.data[t * series.row_stride + k * series.column_stride];
  };
  const auto& [low, high, finite] = ranges;
  if (!finite) {
    traverse(series, 0, series.rows, [first_row](Index t, Index k, T value) {
      if (std::isfinite(value)) return;
      refuse("There is ", std::isnan(value) ? "a NaN" : "an infinity", " in series ", k, " at row ",
             first_row + t, ". Drop that row or that series.");
    });
  }
  for (Index k = 0; k < n; ++k) {
    const double largest = std::max(-low[k], high[k]);
    if (centred && is_constant(low[k], high[k])) {
      refuse("There is no correlation for series ", k, ": it is constant (", high[k], ") from row ",
             first_row, " to row ", first_row + series.rows - 1, ". Drop it.");
    }
    units_[k] = largest == 0 ? 1 : std::ldexp(1.0, std::max(std::ilogb(largest), -1022));
    scales_[k] = 1 / units_[k];
    shifts_[k] = centred ? at(series.rows - 1, k) * scales_[k] : 0;
  }
}

template <class T>
const double* ScaledSeries<T>::row(Index t) {
  const Index first = t - t % kRowsHeld;
  if (first != held_) {
    held_ = first;
    traverse(series_, first, std::min(series_.rows, first + kRowsHeld),
             [first, stride = stride_, rows = rows_.data(), scales = scales_.data(),
              shifts = shifts_.data()](Index row, Index k, T value) {
               rows[(row - first) * stride + k] = value * scales[k] - shifts[k];
             });
  }
  return &rows_[(t - first) * stride_];
}

template struct Ranges<double>;
template struct Ranges<float>;
template class ScaledSeries<double>;
template class ScaledSeries<float>;

}  // namespace powmap::detail
