#include "noise/memory.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "matrices/dense.hpp"
#include "noise/transforms.hpp"

namespace powmap::detail {
namespace {

constexpr double kSignificant = 4.5;  // standard errors
constexpr float kSlow = 0.6F;         // at lag 1, beyond the −0.5 of a price with errors
constexpr Index kLeastValues = 16;    // behind one estimate of a row's scale
constexpr Index kMostValues = 64;
constexpr Index kWidestWindow = 32;  // rows on either side, from which they may come

template <class T>
T median(std::vector<T>& values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

// Wiener and Khinchin: the sum over the series of their circular autocovariances, after each row is
// multiplied by its factor.
std::vector<double> autocovariances(View<float> z, const std::vector<float>& factors,
                                    const Fourier& fourier, Team& team) {
  const Index width = strip_width();
  const Index length = fourier.length();
  const Index strips = ceil_div(z.columns, width);
  std::vector<float> powers(strips * length);
  const Buffer<float> room(2 * fourier.strip_size() * team.size());
  team.for_each(strips, [&](Index j, int worker) {
    float* const strip = &room[2 * fourier.strip_size() * worker];
    const Index columns = std::min(width, z.columns - j * width);
    std::fill_n(strip, fourier.strip_size(), 0.0F);
    for (Index t = 0; t < z.rows; ++t) {
      const float* row = z.data + t * z.row_stride + j * width;
      const float factor = factors[t];
      for (Index c = 0; c < columns; ++c) strip[t * width + c] = or_zero(row[c]) * factor;
    }
    analysis_table().row_squares(fourier(strip, strip + fourier.strip_size()), length,
                                 &powers[j * length]);
  });
  std::fill_n(room.data(), fourier.strip_size(), 0.0F);
  for (Index j = 0; j < strips; ++j) {
    for (Index f = 0; f < length; ++f) room[f * width] += powers[j * length + f];
  }
  const float* found = fourier(room.data(), &room[fourier.strip_size()]);
  std::vector<double> sums(length / 2 + 1);
  for (Index lag = 0; lag <= length / 2; ++lag) sums[lag] = found[lag * width];
  return sums;
}

// Memory raises the variance of a correlation by 2·Σ ρ(τ)² (Bartlett). It is ignored while that
// moves the largest eigenvalue by less than its own scatter, which goes as n^(−2/3).
Memory significant(const std::vector<double>& autocovariances, Index rows, Index n) {
  std::vector<double> correlations;
  std::vector<double> sizes;
  for (size_t lag = 1; lag < autocovariances.size(); ++lag) {
    correlations.push_back(autocovariances[lag] / autocovariances[0] + 1 / double(rows));
    sizes.push_back(std::abs(correlations.back()));
  }
  if (sizes.empty()) return {};
  // Most lags show chance alone. Its size lies between that for one series and for n unrelated.
  const double most = 1 / std::sqrt(double(rows));
  const double error = std::clamp(1.4826 * median(sizes), most / std::sqrt(double(n)), most);
  Memory memory;
  double inflation = 0;
  for (size_t i = 0; i < correlations.size(); ++i) {
    if (!(std::abs(correlations[i]) > kSignificant * error)) continue;
    memory.lags.push_back(Index(i) + 1);
    memory.autocorrelations.push_back(correlations[i]);
    inflation += 2 * correlations[i] * correlations[i];
  }
  return inflation > std::min(0.02, std::pow(double(n), -2.0 / 3)) ? memory : Memory{};
}

// Two slow series among many make a false factor, though they hardly move the mean.
Memory among_few(View<float> z, std::vector<float> factors, Team& team) {
  for (Index t = z.rows - 1; t > 0; --t) factors[t] *= factors[t - 1];
  const std::vector<float> phi = lag_one_coefficients(z, factors, kSlow, team);
  const Index slow = z.columns - std::count(phi.begin(), phi.end(), 0.0F);
  return slow >= 2 ? Memory{{1}, {kSlow * double(slow) / double(z.columns)}} : Memory{};
}

// The log of the median size of the even series or the odd ones, in and around row t.
double log_median(View<float> z, Index t, Index first, std::vector<float>& sizes) {
  const Index step = 2 * ceil_div(z.columns, 2 * kMostValues);
  sizes.clear();
  const auto gather = [&](Index row) {
    if (row < 0 || row >= z.rows) return;
    for (Index k = first; k < z.columns; k += step) {
      const float x = z.data[row * z.row_stride + k];
      if (!std::isnan(x)) sizes.push_back(std::abs(x));
    }
  };
  gather(t);
  for (Index far = 1; far <= kWidestWindow && Index(sizes.size()) < kLeastValues; ++far) {
    gather(t - far);
    gather(t + far);
  }
  return sizes.empty() ? 0 : std::log(median(sizes) + 0.01);
}

}  // namespace

std::vector<float> lag_one_coefficients(View<float> z, const std::vector<float>& weights,
                                        float least, Team& team) {
  constexpr Index kAbreast = 128;
  std::vector<float> phi(z.columns);
  team.for_ranges(z.columns, kAbreast, [&](Index left, Index right, int) {
    float products[kAbreast] = {};
    float squares[kAbreast] = {};
    for (Index t = 1; t < z.rows; ++t) {
      const float* const row = z.data + t * z.row_stride + left;
      const float* const before = row - z.row_stride;
      for (Index c = 0; c < right - left; ++c) {
        products[c] += or_zero(weights[t] * before[c] * row[c]);
        squares[c] += or_zero(weights[t] * before[c] * (before[c] + 0 * row[c]));
      }
    }
    for (Index c = 0; c < right - left; ++c) {
      // The squares of a standardised series count its rows.
      const double bound =
          std::max<double>(least * squares[c], kSignificant * std::sqrt(squares[c]));
      if (std::abs(products[c]) > bound)
        phi[left + c] = std::clamp(products[c] / squares[c], -0.999F, 0.999F);
    }
  });
  return phi;
}

Memory find_memory(View<float> z, View<float> modes, Team& team) {
  constexpr Index kRows = 48;
  const Index n = z.columns;
  const Dense<float> vectors(n, modes.columns);
  const Dense<float> scores(z.rows, modes.columns);
  for (Index k = 0; k < n && modes.columns > 0; ++k)
    std::copy_n(modes.data + k * modes.row_stride, modes.columns, vectors[k]);
  std::vector<float> factors(z.rows);
  team.for_ranges(z.rows, kRows, [&](Index first, Index last, int) {
    const Dense<float> known(last - first, n);
    for (Index t = first; t < last; ++t) {
      const float* row = z.data + t * z.row_stride;
      std::transform(row, row + n, known[t - first], or_zero);
    }
    const Index parts = known.width() / strip_width();
    std::vector<float> squares(known.rows() * parts);
    analysis_table().row_squares(known[0], known.rows() * parts, squares.data());
    for (Index i = 0; i < known.rows() * parts; ++i) factors[first + i / parts] += squares[i];
    if (modes.columns == 0) return;
    typed_table<float>().multiply({known[0], known.width(), 1}, {vectors[0], n, vectors.width()},
                                  scores.width(), false,
                                  {scores[first], last - first, scores.width()});
  });
  // Rows above the typical size are scaled down to it, or a few wild ones would decide.
  std::vector<float> sorted = factors;
  const float typical = std::max(median(sorted), 1e-3F * float(n));
  for (float& factor : factors) factor = std::sqrt(typical / std::max(factor, typical));

  const Fourier fourier(z.rows);
  std::vector<double> sums = autocovariances(z, factors, fourier, team);
  Memory memory = significant(sums, z.rows, n);
  if (memory.lags.empty()) memory = among_few(z, factors, team);
  if (!memory.lags.empty() || modes.columns == 0) return memory;
  const std::vector<double> common = autocovariances(
      {scores[0], z.rows, modes.columns, scores.width(), 1}, factors, fourier, team);
  if (common[0] > 0.999 * sums[0]) return {};  // the rest is rounding
  for (size_t lag = 0; lag < sums.size(); ++lag) sums[lag] -= common[lag];
  return significant(sums, z.rows, n);
}

// Medians, since a wave through some of the series is signal. Two halves of the series give two
// estimates, whose covariance is the variance of the true log scale. Their mean is shrunk to that.
std::vector<float> row_scales(View<float> z, Team& team) {
  const auto rows = double(z.rows);
  std::vector<double> even(z.rows);
  std::vector<double> odd(z.rows);
  team.for_ranges(z.rows, 64, [&](Index first, Index last, int) {
    std::vector<float> sizes;
    for (Index t = first; t < last; ++t) {
      even[t] = log_median(z, t, 0, sizes);
      odd[t] = log_median(z, t, 1, sizes);
    }
  });
  for (std::vector<double>* half : {&even, &odd}) {
    const double mean = std::accumulate(half->begin(), half->end(), 0.0) / rows;
    for (double& x : *half) x -= mean;
  }
  double shared = 0;
  double whole = 1e-30;
  for (Index t = 0; t < z.rows; ++t) {
    shared += even[t] * odd[t];
    whole += (even[t] + odd[t]) * (even[t] + odd[t]);
  }
  const double shrinkage = std::sqrt(std::max(shared, 0.0) / whole);
  std::vector<float> scales(z.rows);
  double squares = 0;
  for (Index t = 0; t < z.rows; ++t) {
    scales[t] = float(std::exp(shrinkage * (even[t] + odd[t])));
    squares += scales[t] * scales[t] / rows;
  }
  for (float& scale : scales) scale /= float(std::sqrt(squares));
  return scales;
}

}  // namespace powmap::detail
