// Eigenvalues of a stream of matrices. Each is reduced to a band as it arrives, and the bands wait
// until there is one per vector lane.
//
// A lane's arithmetic does not depend on its neighbours, so a spectrum has the bits of
// Solver::solve whatever company it had.
#pragma once

#include <vector>

#include "eigenvalues/solver.hpp"

namespace powmap::detail {

template <class T>
class SolverQueue {
 public:
  // If too few matrices are `expected` to fill the lanes, each is solved at once.
  SolverQueue(Index n, Index expected);

  static double bytes(Index n) {
    return Solver<T>::bytes(n) + (n > kLargest ? 0 : 2048 * double(n));
  }

  // Fill this, then call push(), which destroys it.
  [[nodiscard]] const Symmetric<T>& matrix() const { return solver_.matrix(); }

  // `spectrum` is written by the time that flush() returns.
  void push(T largest, T* spectrum, Team& team);
  void flush(Team& team);

 private:
  static constexpr Index kLargest = 1024;  // beyond this, the bands fall out of the cache

  struct Waiting {
    T* spectrum;
    int exponent;
  };

  Solver<T> solver_;
  Index lanes_;
  Index size_;  // of the bands
  Buffer<T> bands_;
  std::vector<Waiting> waiting_;
};

}  // namespace powmap::detail
