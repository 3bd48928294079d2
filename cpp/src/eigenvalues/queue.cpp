#include "eigenvalues/queue.hpp"

#include <algorithm>

namespace powmap::detail {

template <class T>
SolverQueue<T>::SolverQueue(Index n)
    : solver_(n),
      lanes_(typed_table<T>().lanes),
      column_(2 * matrix().width() * lanes_),
      bands_(size()) {}

template <class T>
Index SolverQueue<T>::size() const {
  return matrix().n() > kLargest ? 0 : (matrix().n() + matrix().width()) * column_;
}

template <class T>
void SolverQueue<T>::push(T largest, T* spectrum, Team& team) {
  const Index n = matrix().n();
  if (n > kLargest) {
    solver_.solve(largest, spectrum, team);
    return;
  }
  if (waiting_.empty()) std::fill_n(bands_.data(), size(), T{0});
  T* const lane = bands_.data() + waiting_.size();
  waiting_.push_back({spectrum, solver_.reduce_to_band(largest, team)});
  const Index b = matrix().width();
  for (Index j = 0; j < n; ++j) {
    const T* diagonal = &matrix().diagonal(j);
    for (Index a = 0; a <= std::min(b, n - 1 - j); ++a)
      lane[j * column_ + a * lanes_] = diagonal[a * b];
  }
  if (Index(waiting_.size()) == lanes_) flush(team);
}

template <class T>
void SolverQueue<T>::flush(Team& team) {
  if (waiting_.empty()) return;
  {
    [[maybe_unused]] const FlushSubnormals flush;
    typed_table<T>().chase_lanes(bands_.data(), matrix().n());
  }
  const T* lane = bands_.data();
  for (const Waiting& band : waiting_) {
    solver_.set_tridiagonal(lane, lane + lanes_, column_);
    solver_.finish(band.exponent, band.spectrum, team);
    ++lane;
  }
  waiting_.clear();
}

template class SolverQueue<double>;
template class SolverQueue<float>;

}  // namespace powmap::detail
