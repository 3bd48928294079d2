#include "eigenvalues/solver.hpp"

#include <algorithm>

#include "eigenvalues/scaling.hpp"
#include "runtime/batch.hpp"

namespace powmap::detail {
namespace {

constexpr Index kLargestDirect = 192;
constexpr Index kLargestInLanes = 1024;  // beyond this, the bands fall out of the cache

template <class T>
bool shares_lanes(Index n, Index expected) {
  return n > kLargestDirect && n <= kLargestInLanes && !BandReduction<T>::needs_more_digits(n) &&
         expected >= typed_table<T>().lanes;
}

}  // namespace

template <class T>
Solver<T>::Solver(Index n, Index expected)
    : matrix_(n),
      lanes_(typed_table<T>().lanes),
      bands_size_(
          shares_lanes<T>(n, expected) ? (n + matrix_.width()) * 2 * matrix_.width() * lanes_ : 0),
      bands_(bands_size_),
      diagonal_(n),
      off_(n),
      tridiagonal_(n, kTolerance<T>) {
  if (n <= kLargestDirect) {
    direct_.emplace(matrix_.order());
  } else {
    band_.emplace(n);
  }
}

template <class T>
void Solver<T>::push(T largest, T* spectrum, Team& team, Index skip) {
  const Pending result{spectrum, skip, rescale(matrix_, largest, team)};
  if (direct_) {
    direct_->run(matrix_, diagonal_.data(), off_.data(), {}, 1, team);
    finish(result, team);
  } else if (band_) {
    band_->to_band(matrix_, {}, 1, team);
    if (bands_size_ == 0) {
      band_->chase(matrix_, diagonal_.data(), off_.data(), false, team);
      finish(result, team);
      return;
    }
    if (pending_.empty()) std::fill_n(bands_.data(), bands_size_, T{0});
    BandReduction<T>::copy_band(matrix_, bands_.data() + pending_.size(), lanes_);
    pending_.push_back(result);
    if (Index(pending_.size()) == lanes_) flush(team);
  }
}

template <class T>
void Solver<T>::flush(Team& team) {
  if (pending_.empty()) return;
  {
    [[maybe_unused]] const FlushSubnormals flush;
    typed_table<T>().chase_together(bands_.data(), matrix_.n());
  }
  const T* lane = bands_.data();
  for (const Pending result : pending_) {
    read_chased(lane++, matrix_.n(), matrix_.width(), lanes_, diagonal_.data(), off_.data());
    finish(result, team);
  }
  pending_.clear();
}

template <class T>
void Solver<T>::finish(Pending result, Team& team) {
  tridiagonal_.solve(diagonal_.data(), off_.data(), matrix_.n(), team);
  scale_back(&diagonal_[result.skip], matrix_.n() - result.skip, result.exponent, result.spectrum);
}

template <class T>
void eigenvalues(Stack<T> matrices, T* out, const Control& control) {
  Job job(control);
  const Index n = matrices.n;
  const double result_bytes = double(matrices.count) * double(n) * sizeof(T);
  Batch<Solver<T>> batch(job,
                         {matrices.count, Solver<T>::flops(n), Solver<T>::bytes(n), result_bytes},
                         double(matrices.count));
  const auto diagonalise = [&](Index i, Solver<T>& solver, Team& team) {
    const Index next = i + batch.workers();
    solver.expect(next < matrices.count ? matrices.data + next * n * n : nullptr);
    solver.push(read_symmetric(matrices, i, &solver.matrix(), team), out + i * n, team);
  };
  batch.run(matrices.count, diagonalise, n, matrices.count / batch.workers());
  batch.finish([](Solver<T>& solver, Team& team) { solver.flush(team); });
}

template class Solver<double>;
template class Solver<float>;
template void eigenvalues(Stack<double>, double*, const Control&);
template void eigenvalues(Stack<float>, float*, const Control&);

}  // namespace powmap::detail
