// (v·u)² for each eigenvector v, and the population's unmapped vector u of the same rank.
#include <algorithm>

#include "engine/measures/measures.hpp"

namespace powmap::detail {

template <class T>
MatrixMeasure<T> overlaps_measure(const MeasureContext& context) {
  const Index top = context.top;
  const auto truth = std::make_shared<const std::vector<double>>(population_vectors(context));
  return from_pairs<T>(top, [truth, top](const MappedMatrix<T>& matrix, T* out) {
    std::vector<double> dots(top);
    for (Index row = 0; row < matrix.sample.n * top; row += top) {
      for (Index c = 0; c < top; ++c) dots[c] += matrix.vectors[row + c] * (*truth)[row + c];
    }
    for (Index c = 0; c < top; ++c) out[c] = T(std::min(dots[c] * dots[c], 1.0));
  });
}

template MatrixMeasure<double> overlaps_measure(const MeasureContext&);
template MatrixMeasure<float> overlaps_measure(const MeasureContext&);

}  // namespace powmap::detail
