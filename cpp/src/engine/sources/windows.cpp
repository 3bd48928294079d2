#include "engine/sources/windows.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <limits>

#include "correlation/pairwise.hpp"

namespace powmap::detail {
namespace {

template <class T>
constexpr T kNone = std::numeric_limits<T>::quiet_NaN();

}  // namespace

template <class T>
std::vector<Index> Windows<T>::rows_per_series(Index start) const {
  std::vector<Index> counts(series.columns);
  for (Index t = start; t < start + rows; ++t) {
    for (Index k = 0; k < series.columns; ++k) counts[k] += Index{!std::isnan(at(t, k))};
  }
  return counts;
}

template <class T>
const Symmetric<T>& WindowCorrelator<T>::complete(Index start, Team& team) {
  const View<T> window = windows_.window(start);
  correlator_.from_series(window, {window, team}, {true, windows_.halflife}, start, team);
  return correlator_.matrix();
}

template <class T>
const Symmetric<T>& WindowCorrelator<T>::pairwise(Index start, const bool* included, Team& team) {
  const std::vector<Index> counts = windows_.rows_per_series(start);
  complete_.clear();
  holed_.clear();
  for (Index k = 0; k < n_; ++k) {
    if (included[k]) (counts[k] == windows_.rows ? complete_ : holed_).push_back(k);
  }
  const auto whole = Index(complete_.size());
  const auto holed = Index(holed_.size());
  if (whole == n_) return complete(start, team);
  correlate_complete(start, team);
  blank_absent(included);
  if (holed == 0) return correlator_.matrix();
  // The holed series meet the others in groups, among whose own pairs little is wasted.
  const Index group = 4 * holed < whole ? std::max<Index>(holed, 16) : n_;
  Index first = 0;
  do {
    correlate_holed(start, first, std::min(first + group, whole), team);
    first += group;
  } while (first < whole);
  blank_short_overlaps(start);
  return correlator_.matrix();
}

template <class T>
void WindowCorrelator<T>::correlate_complete(Index start, Team& team) {
  block_.resize(windows_.rows * n_);
  for (Index t = 0; t < windows_.rows; ++t) {
    std::fill_n(&block_[t * n_], n_, T(t));  // any series that varies can stand in for the rest
    for (const Index k : complete_) block_[t * n_ + k] = windows_.at(start + t, k);
  }
  const View<T> block{block_.data(), windows_.rows, n_, n_, 1};
  correlator_.from_series(block, {block, team}, {true, windows_.halflife}, start, team);
}

template <class T>
void WindowCorrelator<T>::blank_absent(const bool* included) {
  const Symmetric<T>& matrix = correlator_.matrix();
  const Index b = matrix.width();
  for (Index k = 0; k < n_; ++k) {
    if (included[k]) continue;
    const Index strip = k / b;
    for (Index j = 0; j <= strip; ++j)
      std::fill_n(matrix.row(k, j), std::min(b, n_ - j * b), kNone<T>);
    T* const column = matrix.row(strip * b, strip) + k % b;
    for (Index i = 0; i < n_ - strip * b; ++i) column[i * b] = kNone<T>;
  }
}

// The pairs of the holed series with each other and with some of the complete ones.
template <class T>
void WindowCorrelator<T>::correlate_holed(Index start, Index first, Index last, Team& team) {
  std::vector<Index> chosen = holed_;
  chosen.insert(chosen.end(), complete_.begin() + first, complete_.begin() + last);
  const auto count = Index(chosen.size());
  for (Index t = 0; t < windows_.rows; ++t) {
    for (Index c = 0; c < count; ++c) block_[t * count + c] = windows_.at(start + t, chosen[c]);
  }
  const Buffer<T> matrix(count * count);
  pairwise_correlation<T>({block_.data(), windows_.rows, count, count, 1},
                          {true, windows_.halflife}, matrix.data(), 0, team);
  for (Index h = 0; h < Index(holed_.size()); ++h) {
    for (Index c = h; c < count; ++c) set(chosen[h], chosen[c], matrix[h * count + c]);
  }
}

// Two holed series may share too few rows.
template <class T>
void WindowCorrelator<T>::blank_short_overlaps(Index start) {
  constexpr Index kBits = 64;
  const Index words = ceil_div(windows_.rows, kBits);
  std::vector<std::bitset<kBits>> present(holed_.size() * words);
  for (Index h = 0; h < Index(holed_.size()); ++h) {
    for (Index t = 0; t < windows_.rows; ++t)
      present[h * words + t / kBits][t % kBits] = !std::isnan(windows_.at(start + t, holed_[h]));
    for (Index other = 0; other < h; ++other) {
      Index shared = 0;
      for (Index w = 0; w < words; ++w)
        shared += Index((present[h * words + w] & present[other * words + w]).count());
      if (shared < windows_.least) set(holed_[h], holed_[other], kNone<T>);
    }
  }
}

template <class T>
void WindowCorrelator<T>::set(Index k, Index l, T value) {
  const Symmetric<T>& matrix = correlator_.matrix();
  if (k < l) std::swap(k, l);
  matrix.at(k, l) = value;
  if (k - l <= k % matrix.width()) matrix.at(l, k) = value;  // diagonal blocks are stored whole
}

template struct Windows<double>;
template struct Windows<float>;
template class WindowCorrelator<double>;
template class WindowCorrelator<float>;

}  // namespace powmap::detail
