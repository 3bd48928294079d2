// The leading eigenvalues with their vectors, by Lanczos's process where that is the quicker route.
#include <algorithm>

#include "eigenvectors/decomposer.hpp"
#include "eigenvectors/krylov.hpp"
#include "engine/measures/measures.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

template <class T>
void find_pairs(const MappedMatrix<T>& matrix, Leading<T> out, Decomposer<T>& dense, Team& team) {
  Attempt attempt;
  if (krylov_may_pay<T>(matrix.sample.n, out.top)) {
    attempt = try_krylov({dense.matrix(), matrix.write(dense.matrix(), team), team}, out, 1, team);
  }
  if (attempt.found) return;
  dense.set_share(1 - attempt.advanced);
  dense.reduce(matrix.write(dense.matrix(), team), team);
  dense.extract(out.top, out.values, out.vectors, team);
}

template <class T>
struct PairsWorkspace {
  PairsWorkspace(Index n, Index top) : dense(n, top, 1), values(top), vectors(n * top) {}
  Decomposer<T> dense;
  Buffer<T> values;
  Buffer<T> vectors;
};

}  // namespace

template <class T>
MatrixMeasure<T> eigenpairs(Index n, Index top) {
  const auto reader = [n, top](Index) -> typename MatrixMeasure<T>::Reader {
    const auto work = std::make_shared<PairsWorkspace<T>>(n, top);
    return {[work, top](MappedMatrix<T>& matrix, T*, Team& team) {
      find_pairs<T>(matrix, {top, work->values.data(), work->vectors.data()}, work->dense, team);
      matrix.values = work->values.data();
      matrix.vectors = work->vectors.data();
    }};
  };
  const double flops = Decomposer<T>::flops(n, top) / (krylov_may_pay<T>(n, top) ? 3 : 1);
  return {0, {flops, Decomposer<T>::bytes(n) + double(n) * double(top) * sizeof(T)}, reader};
}

std::vector<double> population_vectors(const MeasureContext& context) {
  const Index n = context.n;
  const Index top = context.top;
  const Index found = std::min(top + 1, n);  // the next eigenvalue may equal the last one wanted
  require_memory(Decomposer<double>::bytes(n) + 16 * double(n) * double(found));
  std::vector<double> values(found);
  std::vector<double> vectors(n * found);
  Decomposer<double> dense(n, found, 1);
  const auto population = context.population();
  find_pairs<double>({*population, 1, 0, 0}, {found, values.data(), vectors.data()}, dense,
                     context.team);
  const auto equal = [tie = 1e-10 * values.back()](double a, double b) { return a - b <= tie; };
  if (const auto tied = std::adjacent_find(values.rbegin(), values.rend(), equal);
      tied != values.rend()) {
    context.notes.push_back(message(
        "The population has equal eigenvalues, first at rank ", 1 + (tied - values.rbegin()),
        " from the largest. Their vectors are arbitrary, and so are the overlaps with them."));
  }
  std::vector<double> wanted(n * top);
  for (Index k = 0; k < n; ++k) std::copy_n(&vectors[(k + 1) * found - top], top, &wanted[k * top]);
  return wanted;
}

template <class T>
MatrixMeasure<T> leading_values_measure(const MeasureContext& context) {
  return from_pairs<T>(context.top, [top = context.top](const MappedMatrix<T>& matrix, T* out) {
    std::copy_n(matrix.values, top, out);
  });
}

template <class T>
MatrixMeasure<T> vectors_measure(const MeasureContext& context) {
  const Index width = context.n * context.top;
  return from_pairs<T>(width, [width](const MappedMatrix<T>& matrix, T* out) {
    std::copy_n(matrix.vectors, width, out);
  });
}

template MatrixMeasure<double> eigenpairs(Index, Index);
template MatrixMeasure<float> eigenpairs(Index, Index);
template MatrixMeasure<double> leading_values_measure(const MeasureContext&);
template MatrixMeasure<float> leading_values_measure(const MeasureContext&);
template MatrixMeasure<double> vectors_measure(const MeasureContext&);
template MatrixMeasure<float> vectors_measure(const MeasureContext&);

}  // namespace powmap::detail
