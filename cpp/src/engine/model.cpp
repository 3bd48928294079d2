#include "powmap/model.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/float_state.hpp"

namespace powmap {
namespace {

constexpr Index kMostSeries = Index{1} << 30;  // keeps positions within a 32-bit Philox word

}  // namespace

using detail::refuse;

void Model::append(std::vector<Run>& runs, Run run) {
  if (!runs.empty() && runs.back().last == run.first && runs.back().factor == run.factor &&
      runs.back().coefficient == run.coefficient) {
    runs.back().last = run.last;
  } else {
    runs.push_back(run);
  }
}

Model Model::sectors(const std::vector<Index>& sizes, const std::vector<double>& weights,
                     Index uncorrelated) {
  const detail::DefaultFloatState float_state;
  if (!weights.empty() && weights.size() != sizes.size()) {
    refuse("There are ", sizes.size(), " sizes and ", weights.size(),
           " weights. Give one weight per sector.");
  }
  detail::require_at_least("uncorrelated", uncorrelated, 0);
  Model model;
  const auto take = [&model](Index count) {
    if (count > kMostSeries - model.n_series_) {
      refuse("sizes and uncorrelated add up to more than ", kMostSeries, " series. Use fewer.");
    }
    return model.n_series_ += count;
  };
  for (const Index size : sizes) {
    const Index b = model.n_factors_++;
    if (size < 2) {
      refuse("sizes[", b, "] is ", size, ", and a sector needs at least 2 series. ",
             "Count a lone series under uncorrelated.");
    }
    const double p = weights.empty() ? 1 - 1 / double(size) : weights[b];
    if (!std::isfinite(p) || p < 0) {
      refuse("weights[", b, "] is ", p, ", and a weight must be finite and at least 0.");
    }
    const Index last = take(size);
    append(model.shared_, {last - size, last, std::sqrt(p / (1 + p)), b});
    append(model.own_, {last - size, last, 1 / std::sqrt(1 + p), 0});
  }
  if (take(uncorrelated) == 0) refuse("The model has no series. Give sizes or uncorrelated.");
  return model;
}

Model::Model(detail::View<double> loadings)
    : n_series_(loadings.rows), n_factors_(loadings.columns) {
  const detail::DefaultFloatState float_state;
  if (n_series_ < 1 || n_series_ > kMostSeries) {
    refuse("loadings has ", n_series_, " rows. It needs one per series, from 1 to ", kMostSeries,
           ".");
  }
  std::vector<double> explained(n_series_);
  for (Index b = 0; b < n_factors_; ++b) {
    for (Index k = 0; k < n_series_; ++k) {
      const double beta = loadings.data[k * loadings.row_stride + b * loadings.column_stride];
      explained[k] += beta * beta;
      if (beta != 0) append(shared_, {k, k + 1, beta, b});
    }
  }
  for (Index k = 0; k < n_series_; ++k) {
    if (std::isnan(explained[k]) || explained[k] > 1 + 1e-12) {
      refuse("The squared loadings of series ", k, " add up to ", explained[k],
             ". They are shares of its variance, so they must add up to at most 1.");
    }
    append(own_, {k, k + 1, std::sqrt(std::max(0.0, 1 - explained[k])), 0});
  }
}

}  // namespace powmap
