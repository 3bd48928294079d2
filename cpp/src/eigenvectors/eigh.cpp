// The choice between the Krylov route and the dense one.
#include "eigenvectors/decomposer.hpp"
#include "eigenvectors/krylov.hpp"
#include "runtime/batch.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

template <class T>
void decompose(Stack<T> matrices, Index i, Leading<T> out, Decomposer<T>& dense, Team& team) {
  const Index n = matrices.n;
  Attempt attempt;
  if (krylov_may_pay<T>(n, out.top)) {
    const auto extent = check_symmetric<T>(matrices, i, nullptr, team);
    if (Operand<T>::serves_in_place(extent)) {
      attempt = try_krylov({matrices.data + i * n * n, n, extent.largest}, out, 1, team);
    } else {
      read_symmetric(matrices, i, &dense.matrix(), team);
      attempt = try_krylov({dense.matrix(), extent.largest, team}, out, 1, team);
    }
  }
  if (attempt.found) return;
  dense.set_share(1 - attempt.advanced);
  dense.reduce(read_symmetric(matrices, i, &dense.matrix(), team), team);
  dense.extract(out.top, out.values, out.vectors, team);
}

}  // namespace

Index result_columns(const EighOptions& options, Index n) {
  const Index top = options.top.value_or(n);
  require_at_least("top", top, 1);
  if (top > n) refuse("top is ", top, ", but the matrix has only ", n, " eigenvalues. Lower it.");
  return top;
}

template <class T>
void eigh(Stack<T> matrices, const EighOptions& options, T* values, T* vectors,
          const Control& control) {
  Job job(control);
  const Index n = matrices.n;
  const Index top = result_columns(options, n);
  const double result_bytes = double(matrices.count) * double(n + 1) * double(top) * sizeof(T);
  Batch<Decomposer<T>> batch(
      job, {matrices.count, Decomposer<T>::flops(n, top), Decomposer<T>::bytes(n), result_bytes},
      double(matrices.count));
  const auto task = [&](Index i, Decomposer<T>& dense, Team& team) {
    decompose<T>(matrices, i, {top, values + i * top, vectors + i * n * top}, dense, team);
  };
  batch.run(matrices.count, task, n, top, 1.0);
}

template void eigh(Stack<double>, const EighOptions&, double*, double*, const Control&);
template void eigh(Stack<float>, const EighOptions&, float*, float*, const Control&);

}  // namespace powmap::detail
