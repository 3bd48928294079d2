#include "powmap/detail/windows.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "correlation.hpp"
#include "pairwise.hpp"
#include "runtime/batch.hpp"

namespace powmap::detail {
namespace {

constexpr Index pairs_among(Index n) { return n * (n - 1) / 2; }

// Few series have a gap inside a short window. So all go through the quick product, and only the
// pairs of those few are then worked out again.
template <class T>
class WindowCorrelator {
 public:
  explicit WindowCorrelator(const Windows<T>& windows)
      : windows_(windows), n_(windows.series.columns), correlator_(n_, 1) {}

  static BatchSize size(const Windows<T>& windows, double result_bytes) {
    const Index n = windows.series.columns;
    return {windows.count, Correlator<T>::flops(n, windows.rows + 100),
            Correlator<T>::bytes(n) + 2 * double(windows.rows) * double(n) * sizeof(T),
            result_bytes};
  }

  void run(Index window, T* pairs, Team& team) {
    start_ = windows_.starts[window];
    sort_series(windows_.included + window * n_);
    correlate_complete(pairs, team);
    for (Index k = 0; k < n_; ++k) {
      T* const row = pairs + pairs_among(k);
      if (std::binary_search(absent_.begin(), absent_.end(), k)) std::fill_n(row, k, kNone);
      for (auto l = absent_.begin(); l != absent_.end() && *l < k; ++l) row[*l] = kNone;
    }
    if (holed_.empty()) return;
    // The holed series meet the others in groups, among whose own pairs little is wasted.
    const auto complete = Index(complete_.size());
    const auto holed = Index(holed_.size());
    const Index group = 4 * holed < complete ? std::max<Index>(holed, 16) : n_;
    Index first = 0;
    do {
      correlate_holed(first, std::min(first + group, complete), pairs, team);
      first += group;
    } while (first < complete);
    drop_strangers(pairs);
  }

 private:
  static constexpr T kNone = std::numeric_limits<T>::quiet_NaN();

  [[nodiscard]] T at(Index t, Index k) const {
    const View<T>& series = windows_.series;
    return series.data[(start_ + t) * series.row_stride + k * series.column_stride];
  }
  static Index place(Index k, Index l) { return pairs_among(std::max(k, l)) + std::min(k, l); }

  void sort_series(const bool* included) {
    for (auto* list : {&complete_, &holed_, &absent_}) list->clear();
    for (Index k = 0; k < n_; ++k) {
      Index t = 0;
      while (included[k] && t < windows_.rows && !std::isnan(at(t, k))) ++t;
      (t == windows_.rows ? complete_ : included[k] ? holed_ : absent_).push_back(k);
    }
  }

  void correlate_complete(T* pairs, Team& team) {
    block_.resize(windows_.rows * n_);
    for (Index t = 0; t < windows_.rows; ++t) {
      std::fill_n(&block_[t * n_], n_, T(t));  // any series that varies can stand in for the rest
      for (const Index k : complete_) block_[t * n_ + k] = at(t, k);
    }
    const View<T> block{block_.data(), windows_.rows, n_, n_, 1};
    correlator_.from_series(block, Ranges<T>(block, team), {}, start_, team);
    const Symmetric<T>& matrix = correlator_.matrix();
    const Index b = matrix.width();
    for (Index k = 1; k < n_; ++k) {
      for (Index strip = 0, l = 0; l < k; ++strip, l += b)
        std::copy_n(matrix.row(k, strip), std::min(b, k - l), pairs + pairs_among(k) + l);
    }
  }

  // The pairs of the holed series with each other and with some of the complete ones.
  void correlate_holed(Index first, Index last, T* pairs, Team& team) {
    std::vector<Index> chosen = holed_;
    chosen.insert(chosen.end(), complete_.begin() + first, complete_.begin() + last);
    const auto count = Index(chosen.size());
    for (Index t = 0; t < windows_.rows; ++t) {
      for (Index c = 0; c < count; ++c) block_[t * count + c] = at(t, chosen[c]);
    }
    const Buffer<T> matrix(count * count);
    pairwise_correlation<T>({block_.data(), windows_.rows, count, count, 1}, {}, matrix.data(), 0,
                            team);
    for (Index h = 0; h < Index(holed_.size()); ++h) {
      for (Index c = h + 1; c < count; ++c)
        pairs[place(chosen[h], chosen[c])] = matrix[h * count + c];
    }
  }

  // Two holed series may share too few rows.
  void drop_strangers(T* pairs) const {
    constexpr Index kBits = 64;
    const Index words = ceil_div(windows_.rows, kBits);
    std::vector<std::bitset<kBits>> present(holed_.size() * words);
    for (Index h = 0; h < Index(holed_.size()); ++h) {
      for (Index t = 0; t < windows_.rows; ++t)
        present[h * words + t / kBits][t % kBits] = !std::isnan(at(t, holed_[h]));
      for (Index other = 0; other < h; ++other) {
        Index shared = 0;
        for (Index w = 0; w < words; ++w)
          shared += Index((present[h * words + w] & present[other * words + w]).count());
        if (shared < windows_.least) pairs[place(holed_[h], holed_[other])] = kNone;
      }
    }
  }

  const Windows<T>& windows_;
  Index n_;
  Index start_ = 0;
  Correlator<T> correlator_;
  std::vector<T> block_;
  std::vector<Index> complete_;
  std::vector<Index> holed_;
  std::vector<Index> absent_;
};

// Maps the pairs that are known, and returns their mean from before.
template <class T>
double map_known(T* pairs, Index count, double q) {
  constexpr Index kPiece = 512;
  std::array<T, kPiece> known;
  std::array<double, kPiece> sums{};
  Index missing = 0;
  for (T* piece = pairs; piece < pairs + count; piece += kPiece) {
    const Index size = std::min<Index>(kPiece, pairs + count - piece);
    int gaps = 0;
    for (Index i = 0; i < size; ++i) gaps += int{std::isnan(piece[i])};
    for (Index i = 0; i < size; ++i) known[i] = std::isnan(piece[i]) ? 0 : piece[i];
    for (Index i = 0; i < size; ++i) sums[i] += known[i];
    typed_table<T>().power(known.data(), known.data(), size, q);
    for (Index i = 0; i < size; ++i) piece[i] = known[i] + piece[i] * 0;  // NaN stays
    missing += gaps;
  }
  return std::accumulate(sums.begin(), sums.end(), 0.0) / double(count - missing);
}

}  // namespace

template <class T>
void map_windows(const Windows<T>& windows, double q, T* pairs, double* means,
                 const Control& control) {
  Job job(control);
  const Index length = pairs_among(windows.series.columns);
  const double bytes = double(windows.count) * double(length) * sizeof(T);
  Batch<WindowCorrelator<T>> batch(job, WindowCorrelator<T>::size(windows, bytes),
                                   double(windows.count));
  const auto task = [&](Index i, WindowCorrelator<T>& correlator, Team& team) {
    correlator.run(i, pairs + i * length, team);
    means[i] = map_known(pairs + i * length, length, q);
  };
  batch.run(windows.count, task, windows);
}

template <class T>
void average_windows(const Windows<T>& windows, const Index* labels, Index n_labels, double* pairs,
                     const Control& control) {
  Job job(control);
  const Index length = pairs_among(windows.series.columns);
  const double bytes = double(n_labels) * double(length) * (sizeof(double) + sizeof(int));
  Batch<WindowCorrelator<T>> batch(job, WindowCorrelator<T>::size(windows, bytes),
                                   double(windows.count));
  std::fill_n(pairs, n_labels * length, 0.0);
  std::vector<int> counts(n_labels * length);
  // Windows are correlated side by side, but added in their order.
  const Index round = std::min<Index>(4 * Index{batch.workers()}, windows.count);
  const Buffer<T> latest(round * length);
  for (Index first = 0; first < windows.count; first += round) {
    const Index count = std::min(round, windows.count - first);
    const auto task = [&](Index i, WindowCorrelator<T>& correlator, Team& team) {
      correlator.run(first + i, &latest[i * length], team);
    };
    batch.run(count, task, windows);
    for (Index i = 0; i < count; ++i) {
      const T* const own = &latest[i * length];
      const Index offset = labels[first + i] * length;
      for (Index p = 0; p < length; ++p) {
        const T value = std::isnan(own[p]) ? 0 : own[p];
        pairs[offset + p] += value;
        counts[offset + p] += int{!std::isnan(own[p])};
      }
    }
  }
  for (Index p = 0; p < n_labels * length; ++p) pairs[p] /= counts[p];
}

template void map_windows(const Windows<double>&, double, double*, double*, const Control&);
template void map_windows(const Windows<float>&, double, float*, double*, const Control&);
template void average_windows(const Windows<double>&, const Index*, Index, double*, const Control&);
template void average_windows(const Windows<float>&, const Index*, Index, double*, const Control&);

}  // namespace powmap::detail
