#include <algorithm>
#include <cmath>
#include <numeric>

#include "noise/memory.hpp"

namespace powmap::detail {
namespace {

constexpr float kWild = 1.25F;   // a shock's size over the mean size
constexpr float kSlight = 0.2F;  // an autocorrelation that is taken for none
constexpr Index kAbreast = 128;

// The rate at which the wild rows decay: a row's size² is its weight. Steady factors with another
// memory have a part in the plain autocorrelation, but next to none here.
void refit_on_wild_rows(View<float> z, std::vector<float>& phi, Team& team) {
  const Index n = z.columns;
  std::vector<float> weights(z.rows);
  for (Index t = 1; t < z.rows; ++t) {
    const float* const before = z.data + (t - 1) * n;
    for (Index k = 0; k < n; k += 1 + n / 64) weights[t] += or_zero(before[k] * before[k]);
  }
  const std::vector<float> refitted = lag_one_coefficients(z, weights, 0, team);
  for (Index k = 0; k < n; ++k) phi[k] = phi[k] == 0 ? 0 : refitted[k];
}

// Means over the series that have both row t and the one before.
struct RowPair {
  double now;     // z_t²
  double before;  // z_(t−1)²
  double product;
};

struct LogSizes {
  double mean = 0;
  double variance = 0;
};

// Of the squared innovations of one AR(1) for all series, in the rows as they are or else `scaled`
// to one size. The mean includes the Jacobian of that scaling, so it is a log-likelihood's
// negative.
LogSizes innovations(const std::vector<RowPair>& rows, bool scaled) {
  const auto count = double(rows.size());
  double phi = 0;
  for (const RowPair row : rows) phi += row.product / std::sqrt(row.now * row.before) / count;
  LogSizes sizes;
  double jacobian = 0;
  for (RowPair row : rows) {
    if (scaled) {
      jacobian += std::log(row.now) / count;
      row = {1, 1, row.product / std::sqrt(row.now * row.before)};
    }
    const double size = std::log(row.now - 2 * phi * row.product + phi * phi * row.before + 1e-9);
    sizes.mean += size / count;
    sizes.variance += size * size / count;
  }
  return {sizes.mean + jacobian, sizes.variance - sizes.mean * sizes.mean};
}

double log_variance(const std::vector<float>& scales) {
  double mean = 0;
  double squares = 0;
  for (const double scale : scales) {
    mean += std::log(scale) / double(scales.size());
    squares += std::log(scale) * std::log(scale) / double(scales.size());
  }
  return squares - mean * mean;
}

}  // namespace

// Scaling the rows also takes out one of n dimensions, and a strong factor. So it must both raise
// the likelihood by more than that, and leave innovations that are far more even.
std::vector<float> outer_scales(View<float> z, Team& team) {
  const Index n = z.columns;
  std::vector<RowPair> rows(z.rows);
  team.for_ranges(z.rows, 64, [&](Index first, Index last, int) {
    for (Index t = first; t < last; ++t) {
      const float* const row = z.data + t * n;
      const float* const before = t > 0 ? row - n : row + n;
      RowPair sums{1e-9, 1e-9, 0};
      double count = 1e-9;
      for (Index k = 0; k < n; ++k) {
        if (std::isnan(row[k] * before[k])) continue;
        sums = {sums.now + row[k] * row[k], sums.before + before[k] * before[k],
                sums.product + row[k] * before[k]};
        ++count;
      }
      rows[t] = {sums.now / count, sums.before / count, sums.product / count};
    }
  });
  const LogSizes plain = innovations(rows, false);
  const LogSizes scaled = innovations(rows, true);
  std::vector<float> ones(z.rows, 1);
  if (!(plain.mean - scaled.mean > 3 / double(n) && scaled.variance < plain.variance / 2))
    return ones;
  double mean = 0;
  for (const RowPair row : rows) mean += row.now / double(z.rows);
  std::vector<float> scales(z.rows);
  for (Index t = 0; t < z.rows; ++t) scales[t] = float(std::sqrt(rows[t].now / mean + 1e-4));
  // A wave through some of the series leaves the medians as they are.
  return log_variance(row_scales(z, team)) > log_variance(scales) / 2 ? scales : ones;
}

void divide_rows(View<float> z, const std::vector<float>& scales, float* out, Team& team) {
  const Index n = z.columns;
  team.for_ranges(n, kAbreast, [&](Index left, Index right, int) {
    float means[kAbreast] = {};
    float weights[kAbreast] = {};
    for (Index t = 0; t < z.rows; ++t) {
      const float* const row = z.data + t * n + left;
      const float weight = 1 / (scales[t] * scales[t]);
      for (Index c = 0; c < right - left; ++c) {
        means[c] += or_zero(weight * row[c]);
        weights[c] += or_zero(weight + 0 * row[c]);
      }
    }
    for (Index c = 0; c < right - left; ++c) means[c] /= weights[c] + 1e-30F;
    for (Index t = 0; t < z.rows; ++t) {
      const float factor = 1 / scales[t];
      for (Index k = left; k < right; ++k)
        out[t * n + k] = (z.data[t * n + k] - means[k - left]) * factor;
    }
  });
}

// With y the result, d = z − y follows d_t = φ·d_(t−1) + (1 − factor_t)·(z_t − φ·z_(t−1)).
void damp_shocks(View<float> z, const double* weights, float* out, Team& team) {
  const Index n = z.columns;
  const std::vector<float> equal(z.rows, 1);
  std::vector<float> phi = lag_one_coefficients(z, equal, kSlight, team);
  if (4 * std::count(phi.begin(), phi.end(), 0.0F) < 3 * n) {
    divide_rows(z, outer_scales(z, team), out, team);
    z.data = out;
    phi = lag_one_coefficients(z, equal, kSlight, team);
    refit_on_wild_rows(z, phi, team);
  }
  std::vector<float> gains(n);
  for (Index k = 0; k < n; ++k) gains[k] = 1 / (1 - phi[k] * phi[k]);
  // A series that has just begun has no shock, unless it has no memory.
  const auto shock = [&](float x, float before, Index k) {
    return x - phi[k] * (phi[k] == 0 ? 0 : before);
  };
  const std::vector<float> unknown(n, NAN);
  std::vector<float> sizes(z.rows);
  team.for_ranges(z.rows, 64, [&](Index first, Index last, int) {
    for (Index t = first; t < last; ++t) {
      // Eight sums abreast, which the compiler may then put in a vector.
      const float* const row = z.data + t * n;
      const float* const before = t > 0 ? row - n : unknown.data();
      float sums[2][8] = {};
      const auto add = [&](Index k, Index lane) {
        const float e = shock(row[k], before[k], k);
        sums[0][lane] += or_zero(gains[k] * e * e);
        sums[1][lane] += or_zero(1 + 0 * e);
      };
      for (Index k = 0; k + 8 <= n; k += 8) {
        for (Index lane = 0; lane < 8; ++lane) add(k + lane, lane);
      }
      for (Index k = n / 8 * 8; k < n; ++k) add(k, 0);
      const double squares = std::accumulate(sums[0], sums[0] + 8, 0.0);
      const double count = std::accumulate(sums[1], sums[1] + 8, 0.0);
      sizes[t] = float(std::sqrt(squares / std::max(count, 1.0)));
    }
  });
  double mean = 0;
  for (Index t = 0; t < z.rows; ++t) mean += weights[t] * sizes[t];
  const float most = kWild * float(mean);
  team.for_ranges(n, kAbreast, [&](Index left, Index right, int) {
    float excess[kAbreast] = {};
    float before[kAbreast];  // of z, which `out` may be
    std::fill_n(before, kAbreast, NAN);
    for (Index t = 0; t < z.rows; ++t) {
      const float share = sizes[t] > most ? 1 - most / sizes[t] : 0;
      for (Index k = left; k < right; ++k) {
        const Index c = k - left;
        const float x = z.data[t * n + k];
        excess[c] = phi[k] * excess[c] + share * or_zero(shock(x, before[c], k));
        before[c] = x;
        out[t * n + k] = x - excess[c];
      }
    }
  });
}

}  // namespace powmap::detail
