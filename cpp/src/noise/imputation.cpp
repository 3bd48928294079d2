// Conditional simulation of the gaps of an autoregression.
#include <algorithm>
#include <cmath>

#include "noise/memory.hpp"
#include "noise/purposes.hpp"
#include "runtime/dispatch.hpp"

namespace powmap::detail {
namespace {

constexpr Index kMostOrder = 32;
constexpr double kLeastInnovation = 1e-4;  // of the variance, which keeps the equations stable

// Σ_j filter_j·x_(t−j) is white, with this variance.
struct Autoregression {
  std::vector<double> filter{1};
  double variance = 1;
};

// Burg's method, on the stretches without gaps: NaN spreads to every error that a gap touches. The
// order is Akaike's, with a penalty of 4.
Autoregression fit_autoregression(const std::vector<double>& x) {
  const auto rows = Index(x.size());
  Autoregression model;
  double squares = 0;
  double present = 0;
  for (const double value : x) {
    squares += std::isnan(value) ? 0 : value * value;
    present += std::isnan(value) ? 0 : 1;
  }
  const double variance = model.variance = squares / std::max(present, 1.0);
  Autoregression best = model;
  std::vector<double> ahead = x;
  std::vector<double> behind = x;  // entry t belongs to row t + order − 1
  double gain = 0;
  for (Index order = 1; order <= std::min(kMostOrder, rows - 1); ++order) {
    double products = 0;
    double count = squares = 0;
    for (Index t = order; t < rows; ++t) {
      const double product = ahead[t] * behind[t - order];
      if (std::isnan(product)) continue;
      products += product;
      squares += ahead[t] * ahead[t] + behind[t - order] * behind[t - order];
      ++count;
    }
    if (count < double(8 + 4 * order) || !(squares > 0)) break;
    const double most = std::sqrt(1 - kLeastInnovation * variance / model.variance);
    if (!(most > 1e-3)) break;
    const double reflection = std::clamp(-2 * products / squares, -most, most);
    for (Index t = order; t < rows; ++t) {
      const double error = ahead[t];
      ahead[t] += reflection * behind[t - order];
      behind[t - order] += reflection * error;
    }
    model.filter.push_back(0);
    const std::vector<double> before = model.filter;
    for (Index j = 1; j <= order; ++j) model.filter[j] += reflection * before[order - j];
    model.variance *= 1 - reflection * reflection;
    gain += -count * std::log1p(-reflection * reflection) - 4;
    if (gain > 0) {
      best = model;
      gain = 0;
    }
  }
  return best;
}

// The precision matrix Q of the series is banded, and so is its part Q_gg = L Lᵀ among the gaps.
// They are drawn as L⁻ᵀ(σ·ε − L⁻¹·Q_go·x_o). More gaps beyond both ends let the series start
// freely.
void draw_gaps(std::vector<double>& x, const Autoregression& model, kernels::Stream stream) {
  const auto order = Index(model.filter.size()) - 1;
  const Index margin = 3 * order;
  std::vector<double> precision(order + 1);
  for (Index lag = 0; lag <= order; ++lag) {
    for (Index j = lag; j <= order; ++j) precision[lag] += model.filter[j] * model.filter[j - lag];
  }
  const auto rows = Index(x.size());
  std::vector<Index> gaps;
  for (Index t = -margin; t < rows + margin; ++t) {
    if (t < 0 || t >= rows || std::isnan(x[t])) gaps.push_back(t);
  }
  const auto count = Index(gaps.size());
  std::vector<double> band(count * (order + 1));
  const auto root = [&](Index i, Index j) -> double& { return band[i * order + order + j]; };
  std::vector<double> solution(count);
  std::vector<Index> first(count);  // the first column of each row of L
  for (Index i = 0, from = 0; i < count; ++i) {
    while (gaps[i] - gaps[from] > order) ++from;
    first[i] = from;
    double sum = 0;
    for (Index t = std::max<Index>(gaps[i] - order, 0); t <= gaps[i] + order && t < rows; ++t)
      sum -= std::isnan(x[t]) ? 0 : precision[std::abs(t - gaps[i])] * x[t];
    for (Index j = from; j <= i; ++j) {
      double entry = precision[gaps[i] - gaps[j]];
      for (Index m = from; m < j; ++m) entry -= root(i, m) * root(j, m);
      root(i, j) = j < i ? entry / root(j, j) : std::sqrt(std::max(entry, 1e-6));
      if (j < i) sum -= root(i, j) * solution[j];
    }
    solution[i] = sum / root(i, i);
  }
  std::vector<double> normals(round_up(count, kernels::kRandomBlock));
  table().normals(stream, 0, count, normals.data());
  for (Index i = count - 1; i >= 0; --i) {
    const double value = (solution[i] + std::sqrt(model.variance) * normals[i]) / root(i, i);
    for (Index j = first[i]; j < i; ++j) solution[j] -= root(i, j) * value;
    if (gaps[i] >= 0 && gaps[i] < rows) x[gaps[i]] = value;
  }
}

}  // namespace

void impute_gaps(float* z, Index rows, Index n, Team& team) {
  const auto is_gap = [](double value) { return std::isnan(value); };
  if (std::none_of(z, z + rows * n, is_gap)) return;
  team.for_ranges(n, 16, [&](Index left, Index right, int) {
    std::vector<double> x(rows);
    for (Index k = left; k < right; ++k) {
      for (Index t = 0; t < rows; ++t) x[t] = z[t * n + k];
      if (std::none_of(x.begin(), x.end(), is_gap)) continue;
      draw_gaps(x, fit_autoregression(x), {0, std::uint64_t(k), 0, kImputation});
      for (Index t = 0; t < rows; ++t) z[t * n + k] = float(x[t]);
    }
  });
}

}  // namespace powmap::detail
