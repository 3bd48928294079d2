// With zeros in the gaps, one product gives Σ w x y for every pair. The sums of w, w x and w x² of
// one series over the rows of another are differences of running sums, two for each unbroken run
// of rows, and the same for all series with that pattern of rows. Where those differences cancel,
// the pair is summed again from its own rows.
#include "correlation/pairwise.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <tuple>

#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

constexpr Index kAbreast = 4;        // series whose running sums are kept together
constexpr Index kSurveyed = 32;      // series whose rows are read together
constexpr double kLeastPart = 1e-3;  // of a series' whole sum: at most three digits cancel
constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

struct Run {
  Index first;
  Index last;
  bool operator<(const Run& other) const {
    return std::tie(first, last) < std::tie(other.first, other.last);
  }
};

struct Sums {
  double weight;
  double values;
  double squares;
};

template <class T>
class Pairwise {
 public:
  Pairwise(View<T> series, const CorrelationOptions& options, const Index* counts)
      : series_(series),
        options_(options),
        counts_(counts),
        n_(series.columns),
        weights_(series.rows),
        runs_(n_),
        scales_(n_),
        means_(n_),
        pattern_(n_) {
    for (Index age = 0; age < series.rows; ++age) {
      weights_[age] = weight_at(age, options.halflife);
      const Index t = series.rows - 1 - age;
      if (count(t) > 0) taken_.push_back(t);
      total_weight_ += weight(t);
    }
  }

  void run(T* out, double share, Team& team) {
    team.for_ranges(n_, kSurveyed, [&](Index first, Index last, int) { survey(first, last); });
    find_patterns();
    const auto n = double(n_);
    require_memory(Correlator<double>::bytes(n_) + n * n * sizeof(T) +
                   n * double(examples_.size()) * sizeof(Sums) +
                   double(series_.rows) * sizeof(RunningSums) * team.size());
    sums_ = Buffer<Sums>(n_ * Index(examples_.size()));
    team.for_ranges(n_, 4 * kAbreast, [&](Index first, Index last, int) {
      std::vector<RunningSums> running(series_.rows + 1);
      for (Index k = first; k < last; k += kAbreast) sum_over_runs(k, running);
    });

    Correlator<double> correlator(n_, share);
    const Symmetric<double>& products = correlator.matrix();
    std::vector<double> row(products.order());
    const auto filled_row = [&](Index i) {
      const Index t = taken_[i];
      for (Index k = 0; k < n_; ++k) row[k] = std::isnan(at(t, k)) ? 0 : centred(t, k);
      return WeightedRow{row.data(), weight(t)};
    };
    correlator.from_weighted(filled_row, Index(taken_.size()), false, team);

    const Index b = products.width();
    team.for_each(products.strip_count(), [&](Index strip, int) {
      for (Index k = strip * b; k < n_; ++k) {
        team.checkpoint();
        for (Index l = strip * b; l <= std::min(k, strip * b + b - 1); ++l) {
          const double product = products.row(k, strip)[l % b] * total_weight_;
          out[k * n_ + l] = out[l * n_ + k] = finish(k, l, entry(k, l, product));
        }
      }
    });
  }

 private:
  using RunningSums = std::array<double, 3 * kAbreast>;

  [[nodiscard]] double at(Index t, Index k) const {
    return series_.data[t * series_.row_stride + k * series_.column_stride];
  }
  [[nodiscard]] double centred(Index t, Index k) const { return at(t, k) * scales_[k] - means_[k]; }
  [[nodiscard]] double count(Index t) const { return counts_ != nullptr ? double(counts_[t]) : 1; }
  [[nodiscard]] double weight(Index t) const { return count(t) * weights_[series_.rows - 1 - t]; }

  // Finds the runs of each series, a power of two that brings it near 1, and its mean.
  void survey(Index first, Index last) {
    const auto each = [&](const auto& visit) {
      for (Index t = 0; t < series_.rows; ++t) {
        const T* const row = series_.data + t * series_.row_stride + first * series_.column_stride;
        const double w = weight(t);
        for (Index c = 0; c < last - first; ++c)
          visit(c, w, double{row[c * series_.column_stride]});
      }
    };
    std::array<double, kSurveyed> largest{};
    std::array<double, kSurveyed> gaps{};
    each([&](Index c, double, double x) {
      largest[c] = std::max(largest[c], std::abs(x));  // passes over a NaN
      gaps[c] += std::isnan(x) ? 1 : 0;
    });
    std::array<double, kSurveyed> scales{};
    for (Index k = first, c = 0; k < last; ++k, ++c) {
      if (gaps[c] > 0 || std::isinf(largest[c])) {
        find_runs(k);
      } else {
        runs_[k] = {{0, series_.rows}};
      }
      scales_[k] = scales[c] = std::ldexp(1.0, -std::clamp(std::ilogb(largest[c]), -1022, 1022));
    }
    if (!options_.normalize) return;
    std::array<double, kSurveyed> weights{};
    std::array<double, kSurveyed> sums{};
    each([&](Index c, double w, double x) {
      const double term = w * (x * scales[c]);
      weights[c] += std::isnan(x) ? 0 : w;
      sums[c] += std::isnan(x) ? 0 : term;
    });
    for (Index k = first, c = 0; k < last; ++k, ++c)
      means_[k] = weights[c] > 0 ? sums[c] / weights[c] : 0;
  }

  void find_runs(Index k) {
    std::vector<Run>& runs = runs_[k];
    for (Index t = 0; t < series_.rows; ++t) {
      if (std::isnan(at(t, k))) continue;
      if (std::isinf(at(t, k))) {
        refuse("There is an infinity in series ", k, " at row ", t, ". Make it a gap (NaN).");
      }
      if (runs.empty() || runs.back().last != t) runs.push_back({t, t});
      ++runs.back().last;
    }
  }

  void find_patterns() {
    const auto before = [this](Index k, Index l) { return runs_[k] < runs_[l]; };
    std::map<Index, Index, decltype(before)> known(before);
    for (Index k = 0; k < n_; ++k) {
      const auto [place, is_new] = known.emplace(k, examples_.size());
      if (is_new) examples_.push_back(k);
      pattern_[k] = place->second;
    }
  }

  // Of series k over the rows that it shares with series l.
  [[nodiscard]] Sums& sums(Index k, Index l) const {
    return sums_[k * Index(examples_.size()) + pattern_[l]];
  }

  // Sums the series from `first` on over the rows of every pattern.
  void sum_over_runs(Index first, std::vector<RunningSums>& running) {
    const Index abreast = std::min(kAbreast, n_ - first);
    for (Index t = 0; t < series_.rows; ++t) {
      running[t + 1] = running[t];
      for (Index c = 0; c < abreast; ++c) {
        if (std::isnan(at(t, first + c))) continue;
        const double x = centred(t, first + c);
        running[t + 1][c] += weight(t);
        running[t + 1][kAbreast + c] += weight(t) * x;
        running[t + 1][2 * kAbreast + c] += weight(t) * x * x;
      }
    }
    for (const Index l : examples_) {
      RunningSums sum{};
      for (const Run run : runs_[l]) {
        for (size_t c = 0; c < sum.size(); ++c)
          sum[c] += running[run.last][c] - running[run.first][c];
      }
      for (Index c = 0; c < abreast; ++c)
        sums(first + c, l) = {sum[c], sum[kAbreast + c], sum[2 * kAbreast + c]};
    }
  }

  [[nodiscard]] double entry(Index k, Index l, double product) const {
    const Sums& x = sums(k, l);
    const Sums& y = sums(l, k);
    const Sums& all_x = sums(k, k);
    const Sums& all_y = sums(l, l);
    if (x.weight < kLeastPart * std::max(all_x.weight, all_y.weight) + 1e-100) return exactly(k, l);
    if (!options_.normalize) return product / x.weight;
    const double scatter_x = x.squares - x.values * x.values / x.weight;
    const double scatter_y = y.squares - y.values * y.values / x.weight;
    const double nearly_constant = 1e-20 * x.weight;
    if (scatter_x < kLeastPart * all_x.squares + nearly_constant ||
        scatter_y < kLeastPart * all_y.squares + nearly_constant) {
      return exactly(k, l);
    }
    return (product - x.values * y.values / x.weight) / std::sqrt(scatter_x * scatter_y);
  }

  // West's update over the shared rows, from the newest, which has weight 1.
  [[nodiscard]] double exactly(Index k, Index l) const {
    if (runs_[k].empty() || runs_[l].empty()) return kNone;
    const Index oldest = std::max(runs_[k].front().first, runs_[l].front().first);
    Index newest = std::min(runs_[k].back().last, runs_[l].back().last) - 1;
    const auto shared = [&](Index t) {
      return count(t) > 0 && !std::isnan(at(t, k)) && !std::isnan(at(t, l));
    };
    while (newest >= oldest && !shared(newest)) --newest;
    if (newest < oldest) return kNone;

    const double origin_x = options_.normalize ? at(newest, k) * scales_[k] : 0;
    const double origin_y = options_.normalize ? at(newest, l) * scales_[l] : 0;
    double total = 0;
    double mean[2] = {};
    double scatter[2] = {};
    double product = 0;
    for (Index t = newest; t >= oldest; --t) {
      if (!shared(t)) continue;
      const double w = count(t) * weights_[newest - t];
      const double step = options_.normalize ? w / (total + w) : 0;
      const double gain = options_.normalize ? step * total : w;
      const double x = at(t, k) * scales_[k] - origin_x - mean[0];
      const double y = at(t, l) * scales_[l] - origin_y - mean[1];
      mean[0] += step * x;
      mean[1] += step * y;
      scatter[0] += gain * x * x;
      scatter[1] += gain * y * y;
      product += gain * x * y;
      total += w;
    }
    if (!options_.normalize) return product / total;
    // A spread of a unit in the last place is rounding, not data.
    const double rounding = std::numeric_limits<T>::epsilon() * std::sqrt(total);
    const double spread_x = std::sqrt(scatter[0]);
    const double spread_y = std::sqrt(scatter[1]);
    const bool varies =
        spread_x > rounding * std::abs(origin_x) && spread_y > rounding * std::abs(origin_y);
    return varies ? product / spread_x / spread_y : kNone;
  }

  [[nodiscard]] T finish(Index k, Index l, double value) const {
    if (std::isnan(value)) return T(value);
    if (options_.normalize) return k == l ? 1 : T(std::clamp(value, -1.0, 1.0));
    value = std::ldexp(value, -std::ilogb(scales_[k]) - std::ilogb(scales_[l]));
    if (std::abs(value) > std::numeric_limits<T>::max()) {
      refuse("The mean product of series ", l, " and series ", k, " overflows float", 8 * sizeof(T),
             ". Scale them down.");
    }
    return T(value);
  }

  View<T> series_;
  CorrelationOptions options_;
  const Index* counts_;
  Index n_;
  std::vector<Index> taken_;     // the rows that count, newest first
  std::vector<double> weights_;  // by age
  double total_weight_ = 0;
  std::vector<std::vector<Run>> runs_;
  std::vector<double> scales_;
  std::vector<double> means_;
  std::vector<Index> pattern_;
  std::vector<Index> examples_;  // a series of each pattern
  Buffer<Sums> sums_{0};
};

}  // namespace

template <class T>
void pairwise_correlation(View<T> series, const CorrelationOptions& options, T* out, double share,
                          Team& team, const Index* counts) {
  Pairwise<T>(series, options, counts).run(out, share, team);
}

template void pairwise_correlation(View<double>, const CorrelationOptions&, double*, double, Team&,
                                   const Index*);
template void pairwise_correlation(View<float>, const CorrelationOptions&, float*, double, Team&,
                                   const Index*);

}  // namespace powmap::detail
