// What standardised series share beside their correlations: memory, and the size of each row.
// The series are contiguous, and NaN is a gap.
#pragma once

#include <cmath>
#include <vector>

#include "powmap/model.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

inline float or_zero(float x) { return std::isnan(x) ? 0.0F : x; }

// Each series' AR(1) coefficient by weighted least squares, or 0 if it is below `least` in size or
// may be chance.
std::vector<float> lag_one_coefficients(View<float> z, const std::vector<float>& weights,
                                        float least, Team& team);

// The mean autocorrelation of the series, at the lags where chance does not explain it.
struct Memory {
  std::vector<Index> lags;  // none if the rows can be taken as independent
  std::vector<double> autocorrelations;
};

// Strong factors without memory would hide that of the rest, so if the series show none, their
// residuals from the orthonormal `modes` (n × r, possibly none) are examined too.
Memory find_memory(View<float> z, View<float> modes, Team& team);

// The volatility that all series share in each row, with a mean square of 1.
std::vector<float> row_scales(View<float> z, Team& team);

// A common volatility drives the shocks of the series, or multiplies their values. In the second
// case this is that volatility, with a mean square of 1. Otherwise it is all ones.
std::vector<float> outer_scales(View<float> z, Team& team);

// Centres each series with the weights 1/scale² first: the mean of the wild rows, left in the calm
// ones and divided, would be a false factor.
void divide_rows(View<float> z, const std::vector<float>& scales, float* out, Team& team);

// Takes out the `outer_scales`, and scales down the wildest rows of the series' AR(1) innovations,
// and with them their decay. Without memory these are the rows themselves. The `weights` add up
// to 1.
void damp_shocks(View<float> z, const double* weights, float* out, Team& team);

// Replaces each gap by a draw from an autoregression of its own series, given the other rows.
// Zeros would weaken the memory. The draws are the same in every call.
void impute_gaps(float* z, Index rows, Index n, Team& team);

}  // namespace powmap::detail
