/// powmap on Eigen types. Include this header and link powmap::powmap.
///
/// Series are T × K, a row per observation. Scalars are double or float, and a result has the
/// scalar of its input. Any storage order, block or expression is accepted. Spectra ascend.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "powmap/control.hpp"
#include "powmap/detail/core.hpp"
#include "powmap/experiment.hpp"
#include "powmap/model.hpp"
#include "powmap/options.hpp"

namespace powmap {

template <class Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

namespace detail {

template <class Scalar>
Matrix<Scalar> allocate(Index rows, Index columns) {
  static_assert(std::is_same_v<Scalar, double> || std::is_same_v<Scalar, float>,
                "powmap works on double and float; use .cast<double>()");
  require_memory(double(rows) * double(columns) * sizeof(Scalar));
  return Matrix<Scalar>(rows, columns);
}

// `plain` is the result of eval(), which copies only what is not a whole matrix already.
template <class Plain>
View<typename Plain::Scalar> view(const Plain& plain) {
  return {plain.data(), plain.rows(), plain.cols(), plain.rowStride(), plain.colStride()};
}

}  // namespace detail

/// A model with overlapping factors, from K × B loadings. No row's squares may sum above 1.
template <class Derived>
Model factor_model(const Eigen::MatrixBase<Derived>& loadings) {
  return Model(detail::view(loadings.template cast<double>().eval()));
}

/// A model whose population is a correlation or covariance matrix, which may be singular.
template <class Derived>
Model matrix_model(const Eigen::MatrixBase<Derived>& matrix, const Control& control = {}) {
  detail::require_square(matrix.rows(), matrix.cols());
  return {matrix.template cast<double>().eval().data(), matrix.rows(), control};
}

/// The rows of T × K series, resampled in circular blocks. By default the length of a block is
/// chosen from the data. NaN is a gap.
template <class Derived>
Source bootstrap(const Eigen::MatrixBase<Derived>& series, std::optional<Index> block = {},
                 const Control& control = {}) {
  return detail::bootstrap(detail::view(series.template cast<double>().eval()), block, control);
}

/// Unrelated copies of T × K series, with the memory, the tails and the gaps (NaN) of each.
template <class Derived>
Source surrogates(const Eigen::MatrixBase<Derived>& series, const Control& control = {}) {
  return detail::surrogates(detail::view(series.template cast<double>().eval()), control);
}

/// T × K series from a model. A longer run begins with the shorter one.
template <class Scalar = double>
Matrix<Scalar> simulate(const Model& model, const SimulationOptions& options,
                        const Control& control = {}) {
  auto series = detail::allocate<Scalar>(detail::result_rows(options), model.n_series());
  detail::simulate(model, options, series.data(), control);
  return series;
}

/// The K × K correlation matrix of T × K series.
template <class Derived>
Matrix<typename Derived::Scalar> correlation(const Eigen::MatrixBase<Derived>& series,
                                             const CorrelationOptions& options = {},
                                             const Control& control = {}) {
  auto matrix = detail::allocate<typename Derived::Scalar>(series.cols(), series.cols());
  detail::correlation(detail::view(series.eval()), options, matrix.data(), control);
  return matrix;
}

/// Replaces every entry c of a symmetric matrix by sign(c)·|c|^q, for q > 0. Bad input leaves the
/// matrix as it was; a cancelled call leaves it partly mapped.
template <class Derived>
void power_map_in_place(Eigen::PlainObjectBase<Derived>& matrix, double q,
                        const Control& control = {}) {
  detail::require_square(matrix.rows(), matrix.cols());
  detail::power_map({matrix.data(), 1, matrix.rows()}, q, matrix.data(), control);
}

/// The same, on a copy.
template <class Derived>
Matrix<typename Derived::Scalar> power_map(const Eigen::MatrixBase<Derived>& matrix, double q,
                                           const Control& control = {}) {
  auto mapped = detail::allocate<typename Derived::Scalar>(matrix.rows(), matrix.cols());
  mapped = matrix;
  power_map_in_place(mapped, q, control);
  return mapped;
}

/// The eigenvalues of a symmetric matrix.
template <class Derived>
Vector<typename Derived::Scalar> eigenvalues(const Eigen::MatrixBase<Derived>& matrix,
                                             const Control& control = {}) {
  detail::require_square(matrix.rows(), matrix.cols());
  const auto& plain = matrix.eval();
  Vector<typename Derived::Scalar> spectrum(plain.rows());
  detail::eigenvalues({plain.data(), 1, plain.rows()}, spectrum.data(), control);
  return spectrum;
}

/// Ascending eigenvalues, and their unit vectors as columns.
template <class Scalar>
struct Eigensystem {
  Vector<Scalar> values;
  Matrix<Scalar> vectors;
};

/// The eigenvalues and vectors of a symmetric matrix. In each vector, the entry of largest
/// magnitude is positive; among equals, the first.
template <class Derived>
Eigensystem<typename Derived::Scalar> eigh(const Eigen::MatrixBase<Derived>& matrix,
                                           const EighOptions& options = {},
                                           const Control& control = {}) {
  using Scalar = typename Derived::Scalar;
  detail::require_square(matrix.rows(), matrix.cols());
  const auto& plain = matrix.eval();
  const Index top = detail::result_columns(options, plain.rows());
  Eigensystem<Scalar> system{Vector<Scalar>(top), detail::allocate<Scalar>(plain.rows(), top)};
  detail::eigh({plain.data(), 1, plain.rows()}, options, system.values.data(),
               system.vectors.data(), control);
  return system;
}

struct Cleaned : CleanReport {
  Matrix<double> correlation;  ///< positive definite
};

/// Suppresses the noise in a correlation matrix: keeps its large factors, maps the rest, and
/// repairs what is near singular.
template <class Derived>
Cleaned clean(const Eigen::MatrixBase<Derived>& matrix, const CleanOptions& options,
              const Control& control = {}) {
  detail::require_square(matrix.rows(), matrix.cols());
  const auto& plain = matrix.template cast<double>().eval();
  auto cleaned = detail::allocate<double>(plain.rows(), plain.rows());
  return {detail::clean(plain.data(), plain.rows(), options, cleaned.data(), control),
          std::move(cleaned)};
}

/// The N × N mean absolute differences between N rows. To compare matrices, give each a row.
/// NaN is a gap: a mean is over the entries that both rows have, and is NaN if there are none.
template <class Derived>
Matrix<double> distances(const Eigen::MatrixBase<Derived>& rows, const Control& control = {}) {
  const Matrix<typename Derived::Scalar>& plain =
      rows.derived();  // copies if it is of another type
  auto result = detail::allocate<double>(rows.rows(), rows.rows());
  detail::distances(plain.data(), plain.rows(), plain.cols(), result.data(), control);
  return result;
}

template <class Scalar>
struct Measurements {
  /// A matrix for each measure. Row i·q.size() + j is member first + i at the power q[j].
  std::vector<Matrix<Scalar>> values;
  /// What had no value, and why.
  std::vector<std::string> notes;
};

namespace detail {

template <class Scalar>
Measurements<Scalar> measurements(const Source& source,
                                  const std::vector<powmap::Measure<Scalar>>& measures,
                                  const EnsembleOptions& options, bool observed,
                                  const Control& control) {
  const Index rows = result_rows(source, options) / (observed ? options.size : 1);
  Measurements<Scalar> result;
  std::vector<Scalar*> out;
  result.values.reserve(measures.size());
  for (const auto& one : measures) {
    result.values.push_back(
        allocate<Scalar>(rows, result_columns(one, options, source.n_series())));
    out.push_back(result.values.back().data());
  }
  result.notes = detail::measure(source, measures, options, observed, out, control);
  return result;
}

}  // namespace detail

/// Draws the members of an ensemble from any source, maps them, and takes each measure.
template <class Scalar = double>
Measurements<Scalar> measure(const Source& source, const std::vector<Measure<Scalar>>& measures,
                             const EnsembleOptions& options, const Control& control = {}) {
  return detail::measurements(source, measures, options, false, control);
}

/// The same measures of the data's own matrix, with a row for each power.
template <class Scalar = double>
Measurements<Scalar> observe(const Source& source, const std::vector<Measure<Scalar>>& measures,
                             const EnsembleOptions& options, const Control& control = {}) {
  return detail::measurements(source, measures, options, true, control);
}

/// Draws, maps and diagonalises an ensemble. Row i·q.size() + j of the result is the spectrum of
/// member first + i at the power q[j].
template <class Scalar = double>
Matrix<Scalar> ensemble(const Model& model, const EnsembleOptions& options,
                        const Control& control = {}) {
  return std::move(measure<Scalar>(model, {"eigenvalues"}, options, control).values[0]);
}

/// The spectra of the mapped Pearson matrices of sliding windows, a row per window.
template <class Derived>
Matrix<typename Derived::Scalar> rolling_spectra(const Eigen::MatrixBase<Derived>& series,
                                                 const RollingOptions& options,
                                                 const Control& control = {}) {
  const Index windows = detail::result_rows(options, series.rows());
  auto spectra = detail::allocate<typename Derived::Scalar>(windows, series.cols());
  detail::rolling_spectra(detail::view(series.eval()), options, spectra.data(), control);
  return spectra;
}

}  // namespace powmap
