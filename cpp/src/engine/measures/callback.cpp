// A caller's own measure, which sees the mapped matrix written out.
#include "engine/measures/measures.hpp"

namespace powmap::detail {

template <class T>
MatrixMeasure<T> callback_measure(Index n, const powmap::Measure<T>& measure) {
  const auto reader = [n, callback = measure.callback](Index) -> typename MatrixMeasure<T>::Reader {
    const auto mapped = std::make_shared<const Symmetric<T>>(n);
    const auto dense = std::make_shared<const Buffer<T>>(n * n);
    return {[=](const MappedMatrix<T>& matrix, T* out, Team& team) {
      matrix.write(*mapped, team);
      write_symmetric(*mapped, dense->data(), team);
      callback(dense->data(), n, out);
      team.advance(1);
    }};
  };
  // Its cost is unknown, so it is taken for that of a product of matrices.
  const auto order = double(n);
  return {measure.width, {(order + 100) * order * order, 3 * Symmetric<T>::bytes(n)}, reader};
}

template MatrixMeasure<double> callback_measure(Index, const powmap::Measure<double>&);
template MatrixMeasure<float> callback_measure(Index, const powmap::Measure<float>&);

}  // namespace powmap::detail
