// Pearson's matrices of sliding windows of series with gaps.
#pragma once

#include <optional>
#include <vector>

#include "correlation/correlator.hpp"
#include "engine/sweep.hpp"

namespace powmap::detail {

template <class T>
struct Windows {
  View<T> series;
  Index rows;   // in a window
  Index least;  // rows that a pair must share
  std::optional<double> halflife;

  [[nodiscard]] T at(Index t, Index k) const {
    return series.data[t * series.row_stride + k * series.column_stride];
  }
  // How many rows each series has in the window.
  [[nodiscard]] std::vector<Index> rows_per_series(Index start) const;
  [[nodiscard]] View<T> window(Index start) const {
    return {series.data + start * series.row_stride, rows, series.columns, series.row_stride,
            series.column_stride};
  }
};

// Few series have a gap inside a short window. So all go through the quick product, and only the
// pairs of those few are then worked out again.
template <class T>
class WindowCorrelator {
 public:
  explicit WindowCorrelator(const Windows<T>& windows)
      : windows_(windows), n_(windows.series.columns), correlator_(n_, 1) {}

  static Cost cost(const Windows<T>& windows, bool gaps) {
    const Index n = windows.series.columns;
    const double copy = gaps ? 2 * double(windows.rows) * double(n) * sizeof(T) : 0;
    return {Correlator<T>::flops(n, windows.rows), Correlator<T>::bytes(n) + copy};
  }

  // For a window that must have no gap.
  const Symmetric<T>& complete(Index start, Team& team);

  // NaN marks a pair without a correlation, and on the diagonal a series that has none. A series
  // that is `included` and has no gap must vary.
  const Symmetric<T>& pairwise(Index start, const bool* included, Team& team);

 private:
  void correlate_complete(Index start, Team& team);
  void blank_absent(const bool* included);
  void correlate_holed(Index start, Index first, Index last, Team& team);
  void blank_short_overlaps(Index start);
  void set(Index k, Index l, T value);

  Windows<T> windows_;
  Index n_;
  Correlator<T> correlator_;
  std::vector<T> block_;
  std::vector<Index> complete_;
  std::vector<Index> holed_;
};

}  // namespace powmap::detail
