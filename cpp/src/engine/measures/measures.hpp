// The measures. To add one, write its file and name it in the table of experiment.cpp.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/sweep.hpp"

namespace powmap::detail {

// What a measure may know before it sees a member.
struct MeasureContext {
  Index n;
  Index top;
  std::function<std::shared_ptr<const Symmetric<double>>()> population;  // made on first use
  std::vector<std::string>& notes;
  Team& team;
};

// The `top` largest eigenvalues of matrices of order n, or all of a smaller one, at the end of
// `out`.
template <class T>
MatrixMeasure<T> spectrum_measure(Index n, Index top);

// Writes nothing, but leaves the leading pairs for the measures after it.
template <class T>
MatrixMeasure<T> eigenpairs(Index n, Index top);

// The n × top leading vectors of the population. Notes it if they are not unique.
std::vector<double> population_vectors(const MeasureContext& context);

// A measure that reads the leading pairs, by read(matrix, out).
template <class T, class Read>
MatrixMeasure<T> from_pairs(Index width, const Read& read) {
  const auto reader = [read](Index) -> typename MatrixMeasure<T>::Reader {
    return {[read](const MappedMatrix<T>& matrix, T* out, Team&) { read(matrix, out); }};
  };
  return {width, {0, 0}, reader, true};
}

template <class T>
MatrixMeasure<T> leading_values_measure(const MeasureContext& context);
template <class T>
MatrixMeasure<T> vectors_measure(const MeasureContext& context);
template <class T>
MatrixMeasure<T> overlaps_measure(const MeasureContext& context);
template <class T>
MatrixMeasure<T> participation_measure(const MeasureContext& context);
template <class T>
MatrixMeasure<T> error_measure(const MeasureContext& context);
template <class T>
MatrixMeasure<T> risk_measure(const MeasureContext& context);
template <class T>
MatrixMeasure<T> callback_measure(Index n, const powmap::Measure<T>& measure);

}  // namespace powmap::detail
