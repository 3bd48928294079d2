// The inverse participation ratio Σ_k v_k⁴ of each eigenvector.
#include <algorithm>

#include "engine/measures/measures.hpp"

namespace powmap::detail {

template <class T>
MatrixMeasure<T> participation_measure(const MeasureContext& context) {
  return from_pairs<T>(context.top, [top = context.top](const MappedMatrix<T>& matrix, T* out) {
    std::vector<double> sums(top);
    for (Index row = 0; row < matrix.sample.n * top; row += top) {
      for (Index c = 0; c < top; ++c) {
        const double square = double{matrix.vectors[row + c]} * matrix.vectors[row + c];
        sums[c] += square * square;
      }
    }
    std::copy(sums.begin(), sums.end(), out);
  });
}

template MatrixMeasure<double> participation_measure(const MeasureContext&);
template MatrixMeasure<float> participation_measure(const MeasureContext&);

}  // namespace powmap::detail
