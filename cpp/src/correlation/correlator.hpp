// Correlation matrices from rows that arrive one at a time, so memory does not grow with T.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "correlation/series.hpp"
#include "matrices/symmetric.hpp"

namespace powmap::detail {

// Gives row t, padded with zeros to the order of the matrix.
using RowSource = std::function<const double*(Index t)>;

struct WeightedRow {
  const double* values;
  double weight;
};
using WeightedRowSource = std::function<WeightedRow(Index i)>;

// The weight of a row that has `age` rows after it.
inline double weight_at(Index age, std::optional<double> halflife) {
  return halflife ? std::exp2(-double(age) / *halflife) : 1;
}

template <class T>
class Correlator {
 public:
  // The team advances by `share` for each matrix.
  Correlator(Index n, double share);

  static double bytes(Index n) { return Symmetric<T>::bytes(n) + 2400 * double(n); }
  static double flops(Index n, Index rows) { return double(rows) * double(n) * (double(n) + 200); }

  [[nodiscard]] const Symmetric<T>& matrix() const { return matrix_; }

  // From a caller's series, which are checked. Messages count rows from `first_row`.
  void from_series(View<T> series, const Ranges<T>& ranges, const CorrelationOptions& options,
                   Index first_row, Team& team);

  // From observations of moderate size.
  void from_rows(const RowSource& source, Index rows, const CorrelationOptions& options,
                 Team& team);

  // The same for rows with weights, which are asked for in the order 0, 1, ...
  void from_weighted(const WeightedRowSource& source, Index rows, bool normalize, Team& team);

  // Pearson's matrix of such rows, with 0 for a series that does not vary in them. Returns whether
  // all do.
  bool from_resampled(const WeightedRowSource& source, Index rows, Team& team);

  // Σ y yᵀ/degrees over the columns y of a factor in which series k ends at column lead + k.
  void from_factor(const RowSource& source, Index columns, Index lead, Index degrees,
                   bool normalize, Team& team);

 private:
  [[nodiscard]] Index panel_size() const { return matrix_.order() * (kernels::kPanelDepth + 1); }
  // `stage(i, place)` puts the i-th of `rows` rows into the panel.
  template <class Stage>
  void sum_products(Index rows, Index lead, const Stage& stage, Team& team);
  // Returns the sum of the weights.
  double sum_weighted(const WeightedRowSource& source, Index rows, bool centred, Team& team);
  void scale_by(const std::vector<double>& factors, T limit, Team& team);
  // Returns the first series without variance, if there is one.
  std::optional<Index> to_unit_diagonal(Team& team);
  void normalise(Team& team);

  Symmetric<T> matrix_;
  double share_;
  Buffer<T> panels_;
  std::vector<double> mean_;
};

}  // namespace powmap::detail
