#include <algorithm>
#include <cmath>

#include "analysis/memory.hpp"

namespace powmap::detail {
namespace {

constexpr float kWild = 1.25F;  // a shock's size over the mean size
constexpr Index kAbreast = 128;

// The autocorrelation of each series at lag 1, or 0 if it is slight or may be chance.
std::vector<float> persistence(View<float> z, Team& team) {
  const Index n = z.columns;
  std::vector<float> phi(n);
  team.for_ranges(n, kAbreast, [&](Index left, Index right, int) {
    float products[kAbreast] = {};
    float squares[kAbreast] = {};
    for (Index t = 1; t < z.rows; ++t) {
      const float* row = z.data + t * n + left;
      for (Index c = 0; c < right - left; ++c) {
        products[c] += or_zero(row[c] * row[c - n]);
        squares[c] += or_zero(row[c] * row[c] + row[c - n] * row[c - n]) / 2;
      }
    }
    for (Index c = 0; c < right - left; ++c) {
      const float least = std::max(0.2F * squares[c], 4.5F * std::sqrt(squares[c]));
      if (std::abs(products[c]) > least)
        phi[left + c] = std::clamp(products[c] / squares[c], -0.999F, 0.999F);
    }
  });
  return phi;
}

}  // namespace

// With y the result, d = z − y follows d_t = φ·d_(t−1) + (1 − factor_t)·(z_t − φ·z_(t−1)).
void damp_shocks(View<float> z, const double* weights, float* out, Team& team) {
  const Index n = z.columns;
  const std::vector<float> phi = persistence(z, team);
  std::vector<float> gains(n);
  for (Index k = 0; k < n; ++k) gains[k] = 1 / (1 - phi[k] * phi[k]);
  // A series that has just begun has no shock, unless it has no memory.
  const auto shock = [&](Index t, Index k) {
    const float before = t > 0 ? z.data[(t - 1) * n + k] : NAN;
    return z.data[t * n + k] - (phi[k] == 0 ? 0 : phi[k] * before);
  };
  std::vector<float> sizes(z.rows);
  team.for_ranges(z.rows, 64, [&](Index first, Index last, int) {
    for (Index t = first; t < last; ++t) {
      double squares = 0;
      Index count = 0;
      for (Index k = 0; k < n; ++k) {
        const float e = shock(t, k);
        squares += or_zero(gains[k] * e * e);
        count += Index{!std::isnan(e)};
      }
      sizes[t] = float(std::sqrt(squares / double(std::max<Index>(count, 1))));
    }
  });
  double mean = 0;
  for (Index t = 0; t < z.rows; ++t) mean += weights[t] * sizes[t];
  const float most = kWild * float(mean);
  team.for_ranges(n, kAbreast, [&](Index left, Index right, int) {
    float excess[kAbreast] = {};
    for (Index t = 0; t < z.rows; ++t) {
      const float share = sizes[t] > most ? 1 - most / sizes[t] : 0;
      for (Index k = left; k < right; ++k) {
        excess[k - left] = phi[k] * excess[k - left] + share * or_zero(shock(t, k));
        out[t * n + k] = z.data[t * n + k] - excess[k - left];
      }
    }
  });
}

}  // namespace powmap::detail
