/// Models of correlated series.
#pragma once

#include <memory>
#include <vector>

#include "powmap/control.hpp"

namespace powmap {
namespace detail {

/// A matrix that someone else owns. Strides count entries.
template <class T>
struct View {
  const T* data;
  Index rows;
  Index columns;
  Index row_stride;
  Index column_stride;
};

class ModelSampler;
class ModelSource;
struct PopulationRoot;

}  // namespace detail

/// K series of unit variance, driven by B independent factors η and their own noise ε:
///   M_k = Σ_b β_kb·η_b + √(1 − Σ_b β_kb²)·ε_k.
/// Or series with any correlation matrix. See factor_model() and matrix_model() in powmap.hpp.
class Model {
 public:
  /// The sector model of Guhr and Kälber: β = √(p/(1 + p)) within a sector of weight p. Series
  /// come sector by sector, then the uncorrelated ones. Sizes are at least 2 and weights at
  /// least 0; no weights means p = 1 − 1/size.
  static Model sectors(const std::vector<Index>& sizes, const std::vector<double>& weights = {},
                       Index uncorrelated = 0);

  /// Not part of the public interface: call factor_model().
  explicit Model(detail::View<double> loadings);

  /// Not part of the public interface: call matrix_model().
  Model(const double* matrix, Index n, const Control& control);

  [[nodiscard]] Index n_series() const { return n_series_; }
  [[nodiscard]] Index n_factors() const { return n_factors_; }

 private:
  friend class detail::ModelSampler;
  friend class detail::ModelSource;

  /// Series first ≤ k < last share one coefficient.
  struct Run {
    Index first;
    Index last;
    double coefficient;
    Index factor;
  };

  Model() = default;
  static void append(std::vector<Run>& runs, Run run);

  Index n_series_ = 0;
  Index n_factors_ = 0;
  std::vector<Run> shared_;                             // β
  std::vector<Run> own_;                                // the coefficients of ε
  std::shared_ptr<const detail::PopulationRoot> root_;  // of a matrix, in place of both
};

}  // namespace powmap
