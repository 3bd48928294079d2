#include "eigenvalues/ends.hpp"

#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "eigenvalues/lanczos.hpp"
#include "eigenvectors/inverse.hpp"

namespace powmap::detail {
namespace {

constexpr Index kLeastSteps = 24;  // in fewer, an eigenvalue just off the bulk could stay hidden
// A residual r leaves an error of r²/gap, and a chance of r/gap that the neighbour was found.
constexpr double kResidualPerGap = 0.02;

// The projection after some steps with single vectors.
class Projection {
 public:
  template <class T>
  Projection(const Lanczos<T>& lanczos, Index n, Team& team)
      : n_(n), order_(lanczos.size()), diagonal_(order_), off_(order_) {
    for (Index j = 0; j < order_; ++j) {
      diagonal_[j] = lanczos.entry(j, j);
      off_[j] = lanczos.entry(j + 1, j);
      norm_ = std::max({norm_, std::abs(diagonal_[j]), off_[j]});
    }
    if (norm_ == 0) norm_ = 1;
    for (double& entry : diagonal_) entry /= norm_;
    for (double& entry : off_) entry /= norm_;
    values_ = diagonal_;
    TridiagonalSolver(order_, kTolerance<double>).solve(values_.data(), off_.data(), order_, team);
    rounding_ = std::numeric_limits<T>::epsilon();
  }

  [[nodiscard]] double value(Index k) const { return values_[k] * norm_; }

  // The steps in all that Ritz value k will probably need; 0 if it has had them.
  double steps_needed(Index k, Team& team) const {
    std::vector<double> vector(padded_stride<double>(order_));
    if (!iterate_inversely(diagonal_.data(), off_.data(), order_, &values_[k],
                           {vector.data(), 1, Index(vector.size())}, team)) {
      return double(order_);
    }
    double gap = std::numeric_limits<double>::infinity();
    if (k > 0) gap = values_[k] - values_[k - 1];
    if (k + 1 < order_) gap = std::min(gap, values_[k + 1] - values_[k]);
    // It stands for this many eigenvalues. At the edge of a bulk, they fall as 1/steps³.
    const double crowd = std::max(1.0, double(n_) * vector[0] * vector[0]);
    const double residual = std::abs(off_.back() * vector[order_ - 1]);
    if (residual * std::sqrt(crowd) <= std::max(kResidualPerGap * gap, rounding_)) return 0;
    return double(order_) * (residual < kResidualPerGap * gap ? 1 : 1.5 * std::cbrt(crowd));
  }

 private:
  Index n_;
  Index order_;
  double norm_ = 0;
  double rounding_;
  std::vector<double> diagonal_;
  std::vector<double> off_;
  std::vector<double> values_;
};

template <class T>
std::optional<Ends> iterate(const Operand<T>& matrix, Index skip, bool both, Team& team) {
  const Index most_steps = matrix.n() * 2 / 5;  // these cost about as much as the dense route
  Index next_look = kLeastSteps + 2 * skip;
  if ((both ? 4 : 2) * next_look > most_steps) return std::nullopt;
  Lanczos<T> lanczos(matrix, 1, most_steps, team);
  Team alone = team.alone();
  while (lanczos.step(team)) {
    const Index steps = lanczos.size();
    if (steps < next_look) continue;
    next_look = std::min(most_steps, steps + steps / (matrix.n() < 1000 ? 5 : 16));
    const Projection projection(lanczos, matrix.n(), alone);
    const double needed = std::max(projection.steps_needed(steps - 1 - skip, alone),
                                   both ? projection.steps_needed(0, alone) : 0);
    if (needed > double(most_steps)) break;
    if (needed > 0) continue;
    return Ends{std::ldexp(projection.value(0), matrix.exponent()),
                std::ldexp(projection.value(steps - 1 - skip), matrix.exponent())};
  }
  return std::nullopt;
}

}  // namespace

template <class T>
Ends EndFinder<T>::find(T largest, Team& team, Index skip, bool both) {
  const Operand<T> operand(matrix(), largest, team);
  if (const std::optional<Ends> ends = iterate(operand, skip, both, team)) {
    team.advance(1);
    return *ends;
  }
  const int exponent = operand.exponent_in_memory();
  std::vector<T> spectrum(matrix().n());
  dense_.push(std::ldexp(largest, -exponent), spectrum.data(), team);
  dense_.flush(team);
  return {std::ldexp(double(spectrum.front()), exponent),
          std::ldexp(double(spectrum[matrix().n() - 1 - skip]), exponent)};
}

template class EndFinder<double>;
template class EndFinder<float>;

}  // namespace powmap::detail
