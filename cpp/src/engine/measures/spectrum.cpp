#include <algorithm>
#include <optional>

#include "eigenvalues/solver.hpp"
#include "engine/measures/measures.hpp"

namespace powmap::detail {

template <class T>
MatrixMeasure<T> spectrum_measure(Index n, Index top) {
  const auto reader = [top](Index expected) -> typename MatrixMeasure<T>::Reader {
    const auto held = std::make_shared<std::optional<Solver<T>>>();
    const auto flush = [held](Team& team) {
      if (std::optional<Solver<T>>& solver = *held) solver->flush(team);
    };
    const auto read = [=](const MappedMatrix<T>& matrix, T* out, Team& team) {
      std::optional<Solver<T>>& solver = *held;
      const Index order = matrix.sample.n;
      if (!solver || solver->matrix().n() != order) {
        flush(team);
        solver.emplace(order, expected);
      }
      const Index kept = std::min(top, order);
      solver->push(matrix.write(solver->matrix(), team), out + top - kept, team, order - kept);
    };
    return {read, flush};
  };
  return {top, {Solver<T>::flops(n), Solver<T>::bytes(n)}, reader};
}

template MatrixMeasure<double> spectrum_measure(Index, Index);
template MatrixMeasure<float> spectrum_measure(Index, Index);

}  // namespace powmap::detail
