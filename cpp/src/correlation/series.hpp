// A caller's series, checked and brought to magnitudes of order 1 without rounding.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "powmap/model.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

// The least and greatest value of each series, which hold only if all values are `finite`.
template <class T>
struct Ranges {
  Ranges(View<T> series, Team& team);
  std::vector<T> low;
  std::vector<T> high;
  bool finite;
};

// A spread of a unit or two in the last place is rounding, not data.
template <class T>
bool is_constant(T low, T high) {
  return double{high} - low <= 2 * std::numeric_limits<T>::epsilon() * double{std::max(-low, high)};
}

template <class T>
class ScaledSeries {
 public:
  // If the series are to be `centred`, they are shifted by their last row, and a constant one is
  // refused. Rows are padded with zeros to `order`. Messages count rows from `first_row`.
  ScaledSeries(View<T> series, const Ranges<T>& ranges, bool centred, Index first_row, Index order);

  // Valid until the next call. Quickest from the last row to the first.
  const double* row(Index t);

  // The power of two by which each series was divided.
  [[nodiscard]] const std::vector<double>& units() const { return units_; }

 private:
  static constexpr Index kRowsHeld = 32;  // a few cache lines of a column

  View<T> series_;
  Index stride_;  // of the rows held, which keeps them out of each other's cache sets
  std::vector<double> units_;
  std::vector<double> scales_;
  std::vector<double> shifts_;
  std::vector<double> rows_;
  Index held_ = -1;
};

}  // namespace powmap::detail
