#include "states/windows.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <mutex>
#include <numeric>
#include <vector>

namespace powmap::detail {
namespace {

constexpr Index pairs_among(Index n) { return n * (n - 1) / 2; }

template <class T>
void write_pairs(const ChosenWindows<T>& chosen, Index window, const Symmetric<T>& matrix,
                 T* pairs) {
  const Index n = matrix.n();
  const Index b = matrix.width();
  const bool* const included = chosen.included + window * n;
  const bool* const silent = chosen.silent + window * n;
  const bool any_silent = std::find(silent, silent + n, true) != silent + n;
  for (Index k = 1; k < n; ++k) {
    T* const row = pairs + pairs_among(k);
    for (Index strip = 0, l = 0; l < k; ++strip, l += b)
      std::copy_n(matrix.row(k, strip), std::min(b, k - l), row + l);
    if (!any_silent || !(included[k] || silent[k])) continue;
    for (Index l = 0; l < k; ++l) {
      if (silent[l] || (silent[k] && included[l])) row[l] = 0;
    }
  }
}

// Calls read(i, matrix) for the unmapped matrix of each window.
template <class T, class Read>
void for_windows(const ChosenWindows<T>& chosen, Job& job, const Read& read) {
  const Index n = chosen.windows.series.columns;
  const auto sampler = [&] {
    const auto work = std::make_shared<WindowCorrelator<T>>(chosen.windows);
    return [&, work](Index i, Team& team) -> SampleMatrix<T> {
      return work->pairwise(chosen.starts[i], chosen.included + i * n, team);
    };
  };
  const auto reader = [&](Index) -> typename MatrixMeasure<T>::Reader {
    return {[&](const MappedMatrix<T>& matrix, T*, Team& team) {
      read(matrix.member, *matrix.sample.strips);
      team.advance(1);
    }};
  };
  sweep<T>({chosen.count, WindowCorrelator<T>::cost(chosen.windows, true), sampler}, {1},
           {{0, {200 * double(pairs_among(n)), Symmetric<T>::bytes(n)}, reader}}, {}, job);
}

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
void find_usable(const ChosenWindows<T>& chosen, bool* usable, const Control& control) {
  Job job(control);
  const Windows<T>& windows = chosen.windows;
  const Index n = windows.series.columns;
  Team team(job, job.threads_for(50 * double(chosen.count) * double(windows.rows) * double(n)));
  team.for_each(chosen.count, [&](Index i, int) {
    const Index start = chosen.starts[i];
    std::vector<T> low(n, std::numeric_limits<T>::max());
    std::vector<T> high(n, std::numeric_limits<T>::lowest());
    for (Index t = start; t < start + windows.rows; ++t) {
      for (Index k = 0; k < n; ++k) {  // both pass over a NaN
        low[k] = std::min(low[k], windows.at(t, k));
        high[k] = std::max(high[k], windows.at(t, k));
      }
    }
    const std::vector<Index> counts = windows.rows_per_series(start);
    for (Index k = 0; k < n; ++k)
      usable[i * n + k] = counts[k] >= windows.least && !is_constant(low[k], high[k]);
  });
}

template <class T>
void map_windows(const ChosenWindows<T>& chosen, double q, T* pairs, double* means,
                 const Control& control) {
  Job job(control);
  const Index length = pairs_among(chosen.windows.series.columns);
  for_windows(chosen, job, [&](Index i, const Symmetric<T>& matrix) {
    write_pairs(chosen, i, matrix, pairs + i * length);
    means[i] = map_known(pairs + i * length, length, q);
  });
}

template <class T>
void average_windows(const ChosenWindows<T>& chosen, const Index* labels, Index n_labels,
                     double* pairs, const Control& control) {
  Job job(control);
  const Index length = pairs_among(chosen.windows.series.columns);
  require_memory(double(n_labels) * double(length) * (sizeof(double) + sizeof(int)));
  std::fill_n(pairs, n_labels * length, 0.0);
  std::vector<int> counts(n_labels * length);
  // Windows are correlated side by side, but added in their order.
  std::map<Index, Buffer<T>> waiting;
  Index next = 0;
  std::mutex mutex;
  for_windows(chosen, job, [&](Index i, const Symmetric<T>& matrix) {
    Buffer<T> latest(length);
    write_pairs(chosen, i, matrix, latest.data());
    const std::scoped_lock lock(mutex);
    waiting.emplace(i, std::move(latest));
    for (; !waiting.empty() && waiting.begin()->first == next; waiting.erase(next++)) {
      const T* const own = waiting.begin()->second.data();
      const Index offset = labels[next] * length;
      for (Index p = 0; p < length; ++p) {
        const T value = std::isnan(own[p]) ? 0 : own[p];
        pairs[offset + p] += value;
        counts[offset + p] += int{!std::isnan(own[p])};
      }
    }
  });
  for (Index p = 0; p < n_labels * length; ++p) pairs[p] /= counts[p];
}

template void find_usable(const ChosenWindows<double>&, bool*, const Control&);
template void find_usable(const ChosenWindows<float>&, bool*, const Control&);
template void map_windows(const ChosenWindows<double>&, double, double*, double*, const Control&);
template void map_windows(const ChosenWindows<float>&, double, float*, double*, const Control&);
template void average_windows(const ChosenWindows<double>&, const Index*, Index, double*,
                              const Control&);
template void average_windows(const ChosenWindows<float>&, const Index*, Index, double*,
                              const Control&);

}  // namespace powmap::detail
