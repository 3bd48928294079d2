// The rule of Politis and White (2004), as corrected by Patton, Politis and White (2009):
//
//   b = (3/2·T)^(1/3)·(Σ |τ| w(τ) ρ(τ) / Σ w(τ) ρ(τ))^(2/3),
//
// with a flat-top window w over twice the lags that are significant. It is a rule for the mean of
// one series. The largest eigenvalue is the mean square of the leading mode, so the rule is applied
// to that square, and to a typical series. The longer block is taken.
#include "engine/sources/block_length.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "runtime/dispatch.hpp"

namespace powmap::detail {
namespace {

double politis_white(std::vector<double> x, Team& team) {
  const auto rows = Index(x.size());
  const double mean = std::accumulate(x.begin(), x.end(), 0.0) / double(rows);
  for (double& value : x) value -= mean;
  const double squares = std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
  if (squares == 0) return 1;
  std::vector<double> known{1};
  const auto rho = [&](Index lag) {
    while (Index(known.size()) <= lag) {
      team.checkpoint();
      const auto later = x.begin() + std::min(Index(known.size()), rows);
      known.push_back(std::inner_product(later, x.end(), x.begin(), 0.0) / squares);
    }
    return known[lag];
  };
  constexpr Index kQuietLags = 5;
  const double significant = 2 * std::sqrt(std::log10(double(rows)) / double(rows));
  const Index most = Index(std::ceil(std::sqrt(double(rows)))) + kQuietLags;
  Index last = 0;  // the last significant lag
  for (Index lag = 1; lag <= last + kQuietLags && 2 * last < most; ++lag) {
    if (std::abs(rho(lag)) > significant) last = lag;
  }
  const Index window = std::min(2 * last, most);
  double moment = 0;
  double density = 1;
  for (Index lag = 1; lag < window; ++lag) {
    const double weight = 2 * std::min(1.0, 2 * (1 - double(lag) / double(window)));
    moment += weight * double(lag) * rho(lag);
    density += weight * rho(lag);
  }
  return std::cbrt(1.5 * double(rows) * moment * moment / std::max(density * density, 1e-12));
}

// The standardised series, with zeros in the gaps.
class Standardised {
 public:
  explicit Standardised(View<double> series)
      : series_(series), means_(series.columns), scales_(series.columns) {
    const Index n = series.columns;
    std::vector<double> counts(n);
    std::vector<double> units(n);
    std::vector<double> squares(n);
    each([&](Index, Index k, double x) {
      counts[k] += 1;
      units[k] = std::max(units[k], std::abs(x));
    });
    for (double& count : counts) count = 1 / count;
    for (double& unit : units) unit = 1 / std::max(unit, 1e-300);
    each([&](Index, Index k, double x) { means_[k] += x * counts[k]; });
    each([&](Index, Index k, double x) {
      const double deviation = (x - means_[k]) * units[k];
      squares[k] += deviation * deviation * counts[k];
    });
    for (Index k = 0; k < n; ++k) scales_[k] = units[k] / std::sqrt(squares[k]);
  }

  [[nodiscard]] double at(Index t, Index k) const {
    const double x = series_.data[t * series_.row_stride + k];
    return std::isnan(x) ? 0 : (x - means_[k]) * scales_[k];
  }

  // The squared scores of the leading mode, by the power method.
  [[nodiscard]] std::vector<double> leading_squares(Team& team) const {
    constexpr int kSteps = 4;
    const Index n = series_.columns;
    std::vector<double> scores(series_.rows);
    std::vector<double> row(n);
    std::vector<double> vector(round_up(n, kernels::kRandomBlock));
    table().uniforms({}, n, vector.data());
    for (int step = 0; step < kSteps; ++step) {
      team.checkpoint();
      std::vector<double> next(n);
      for (Index t = 0; t < series_.rows; ++t) {
        for (Index k = 0; k < n; ++k) row[k] = at(t, k);
        const double score = std::inner_product(row.begin(), row.end(), vector.begin(), 0.0);
        for (Index k = 0; k < n; ++k) next[k] += score * row[k];
        scores[t] = score * score;
      }
      vector = next;
    }
    return scores;
  }

 private:
  template <class Visit>
  void each(const Visit& visit) const {
    for (Index t = 0; t < series_.rows; ++t) {
      const double* const row = series_.data + t * series_.row_stride;
      for (Index k = 0; k < series_.columns; ++k) {
        if (!std::isnan(row[k])) visit(t, k, row[k]);
      }
    }
  }

  View<double> series_;
  std::vector<double> means_;
  std::vector<double> scales_;
};

}  // namespace

Index optimal_block_length(View<double> series, Team& team) {
  constexpr Index kSampled = 15;  // series, whose median is typical
  const Standardised z(series);
  const Index sampled = std::min(kSampled, series.columns);
  std::vector<double> lengths(sampled);
  for (Index i = 0; i < sampled; ++i) {
    std::vector<double> x(series.rows);
    for (Index t = 0; t < series.rows; ++t) x[t] = z.at(t, i * series.columns / sampled);
    lengths[i] = politis_white(x, team);
  }
  std::sort(lengths.begin(), lengths.end());
  const double length =
      std::max(lengths[sampled / 2], politis_white(z.leading_squares(team), team));
  const double longest = std::min(3 * std::sqrt(double(series.rows)), double(series.rows) / 3);
  return std::max<Index>(1, std::llround(std::min(length, longest)));
}

}  // namespace powmap::detail
