#include "eigenvalues/queue.hpp"

#include <algorithm>

#include "runtime/batch.hpp"

namespace powmap::detail {

template <class T>
SolverQueue<T>::SolverQueue(Index n, Index expected)
    : solver_(n),
      lanes_(typed_table<T>().lanes),
      size_(n > kLargest || Solver<T>::needs_more_digits(n) || expected < lanes_
                ? 0
                : (n + matrix().width()) * 2 * matrix().width() * lanes_),
      bands_(size_) {}

template <class T>
void SolverQueue<T>::push(T largest, T* spectrum, Team& team) {
  if (size_ == 0) {
    solver_.solve(largest, spectrum, team);
    return;
  }
  const int exponent = solver_.reduce_to_band(largest, team);
  if (waiting_.empty()) std::fill_n(bands_.data(), size_, T{0});
  solver_.copy_band(bands_.data() + waiting_.size(), lanes_);
  waiting_.push_back({spectrum, exponent});
  if (Index(waiting_.size()) == lanes_) flush(team);
}

template <class T>
void SolverQueue<T>::flush(Team& team) {
  if (waiting_.empty()) return;
  {
    [[maybe_unused]] const FlushSubnormals flush;
    typed_table<T>().chase_together(bands_.data(), matrix().n());
  }
  const T* lane = bands_.data();
  for (const Waiting& band : waiting_)
    solver_.finish(lane++, lanes_, band.exponent, band.spectrum, team);
  waiting_.clear();
}

template <class T>
void eigenvalues(Stack<T> matrices, T* out, const Control& control) {
  Job job(control);
  const Index n = matrices.n;
  const double result_bytes = double(matrices.count) * double(n) * sizeof(T);
  Batch<SolverQueue<T>> batch(
      job, {matrices.count, Solver<T>::flops(n), SolverQueue<T>::bytes(n), result_bytes},
      double(matrices.count));
  const auto diagonalise = [&](Index i, SolverQueue<T>& queue, Team& team) {
    queue.push(read_symmetric(matrices, i, &queue.matrix(), team), out + i * n, team);
  };
  batch.run(matrices.count, diagonalise, n, matrices.count / batch.workers());
  batch.finish([](SolverQueue<T>& queue, Team& team) { queue.flush(team); });
}

template class SolverQueue<double>;
template class SolverQueue<float>;
template void eigenvalues(Stack<double>, double*, const Control&);
template void eigenvalues(Stack<float>, float*, const Control&);

}  // namespace powmap::detail
