// Draws a model's independent variates (factors first, then each series' own noise) and combines
// them into series.
#pragma once

#include <cmath>
#include <utility>

#include "engine/sources/population_root.hpp"
#include "powmap/options.hpp"

namespace powmap::detail {

class ModelSampler {
 public:
  static constexpr Index kBlockRows = 48;  // are multiplied by a population's root together

  ModelSampler(const Model& model, const SimulationOptions& options);

  static Index variate_count(const Model& model);
  static double bytes(const Model& model);
  static double flops_per_row(const Model& model);
  // In the Bartlett factor, series k ends at column lead + k.
  static Index lead(const Model& model);

  // Both return K values, followed by enough zeros to fill a strip. They last until the next call.
  // This is row t, or with autocorrelation its innovation.
  const double* observation(Index member, Index t);

  // Column t of the lower Bartlett factor B of the variates, combined: normals below the diagonal
  // and √χ²(degrees − t) on it. B Bᵀ has the law of a sum over `degrees` Gaussian observations.
  const double* bartlett_column(Index member, Index t, Index degrees);

 private:
  // `draw(t, variates)` fills row t of `rows`. If `triangular`, its first t variates are zero.
  template <class Draw>
  const double* combine(Index member, Index t, Index rows, bool triangular, const Draw& draw);
  const double* apply_loadings();
  void apply_root(Index zeros, Index rows);

  const Model& model_;
  SimulationOptions options_;
  Index count_;
  Index stride_;
  Buffer<double> variates_;
  Dense<double> block_;                   // of series, for a root
  std::pair<Index, Index> held_{-1, -1};  // the member and the first row of that block
};

// One step of a stationary AR(1) process of unit variance, which starts at its first innovation.
template <class T>
void autoregress(double phi, bool first, const T* innovation, double* state, Index n) {
  const double kept = first ? 0 : phi;
  const double gain = std::sqrt(1 - kept * kept);
  for (Index k = 0; k < n; ++k) state[k] = kept * state[k] + gain * innovation[k];
}

}  // namespace powmap::detail
