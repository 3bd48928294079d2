// The spectra of sliding windows.
#include "engine/rolling.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "engine/measures/measures.hpp"
#include "engine/sources/windows.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

// Makes a window's matrix among the series that all have a correlation with each other.
template <class T>
class WindowSampler {
 public:
  explicit WindowSampler(const Windows<T>& windows) : windows_(windows), correlator_(windows) {}

  // Without `included`, there must be no gap.
  SampleMatrix<T> draw(Index start, bool* included, Team& team) {
    if (included == nullptr) return correlator_.complete(start, team);
    const std::vector<Index> counts = windows_.rows_per_series(start);
    const auto n = Index(counts.size());
    for (Index k = 0; k < n; ++k) included[k] = counts[k] >= windows_.least;
    const Symmetric<T>& matrix = correlator_.pairwise(start, included, team);
    leave_out_blanks(matrix, counts, included);
    std::vector<Index> kept;
    for (Index k = 0; k < n; ++k) {
      if (included[k]) kept.push_back(k);
    }
    if (Index(kept.size()) == n) return matrix;
    if (among_kept_.n() != Index(kept.size())) among_kept_ = Symmetric<T>(Index(kept.size()));
    if (kept.empty()) return {};
    std::vector<const T*> columns;  // entry (k, l) is columns[l][k·width]
    columns.reserve(kept.size());
    for (const Index l : kept) columns.push_back(&matrix.diagonal(l));
    fill_symmetric(among_kept_, team, [&, b = matrix.width()](Index k, Index l) {
      return columns[l][(kept[k] - kept[l]) * b];
    });
    return among_kept_;
  }

 private:
  // The shortest series go first. A pair of complete ones always has a correlation.
  void leave_out_blanks(const Symmetric<T>& matrix, const std::vector<Index>& counts,
                        bool* included) const {
    std::vector<Index> holed;
    for (Index k = 0; k < matrix.n(); ++k) {
      included[k] = !std::isnan(matrix.diagonal(k));
      if (included[k] && counts[k] < windows_.rows) holed.push_back(k);
    }
    std::sort(holed.begin(), holed.end(),
              [&](Index k, Index l) { return std::pair(counts[k], k) < std::pair(counts[l], l); });
    for (const Index k : holed) {
      for (Index l = 0; l < matrix.n() && included[k]; ++l)
        included[k] = !included[l] || !std::isnan(matrix.at(std::max(k, l), std::min(k, l)));
    }
  }

  Windows<T> windows_;
  WindowCorrelator<T> correlator_;
  Symmetric<T> among_kept_{0};
};

}  // namespace

Index result_rows(const RollingOptions& options, Index n_obs) {
  require_at_least("window", options.window, 2);
  require_at_least("step", options.step, 1);
  require_above("q", options.q, 0);
  require_above("halflife", options.halflife, 0);
  if (options.window > n_obs) {
    refuse("window is ", options.window, ", but there are only ", n_obs, " rows. Shorten it.");
  }
  return (n_obs - options.window) / options.step + 1;
}

template <class T>
void rolling_spectra(View<T> series, const RollingOptions& options, Index least, T* out,
                     bool* included, const Control& control) {
  Job job(control);
  const Index count = result_rows(options, series.rows);
  const Index n = series.columns;
  require_at_least("The number of series (columns)", n, 1);
  const bool gaps = included != nullptr;
  if (gaps) std::fill_n(out, count * n, std::numeric_limits<T>::quiet_NaN());
  const Windows<T> windows{series, options.window, least, options.halflife};
  const auto sampler = [&] {
    return [&, work = std::make_shared<WindowSampler<T>>(windows)](Index i, Team& team) {
      return work->draw(i * options.step, gaps ? included + i * n : nullptr, team);
    };
  };
  sweep<T>({count, WindowCorrelator<T>::cost(windows, gaps), sampler}, {options.q},
           {spectrum_measure<T>(n, n)}, {out}, job);
}

template <class T>
void rolling_spectra(View<T> series, const RollingOptions& options, T* out,
                     const Control& control) {
  rolling_spectra(series, options, options.window, out, nullptr, control);
}

template void rolling_spectra(View<double>, const RollingOptions&, Index, double*, bool*,
                              const Control&);
template void rolling_spectra(View<float>, const RollingOptions&, Index, float*, bool*,
                              const Control&);
template void rolling_spectra(View<double>, const RollingOptions&, double*, const Control&);
template void rolling_spectra(View<float>, const RollingOptions&, float*, const Control&);

}  // namespace powmap::detail
