// Eigenvalues of a stream of symmetric matrices: dense → tridiagonal → spectrum.
//
// Large matrices go by way of a band, and the bands wait until there is one per vector lane. The
// order of every sum depends on the size alone, and no lane's arithmetic on its neighbours. That
// is why neither threads nor a matrix's company change a bit.
#pragma once

#include <optional>
#include <vector>

#include "eigenvalues/band.hpp"
#include "eigenvalues/direct.hpp"
#include "eigenvalues/tridiagonal.hpp"

namespace powmap::detail {

template <class T>
class Solver {
 public:
  // If too few matrices are `expected` to fill the lanes, each is solved at once.
  Solver(Index n, Index expected);

  static double flops(Index n) { return (4.0 / 3 * double(n) + 200) * double(n) * double(n) + 2e4; }
  static double bytes(Index n) { return Symmetric<T>::bytes(n) + 4096 * double(n); }

  // Fill this, then call push(), which destroys it.
  [[nodiscard]] const Symmetric<T>& matrix() const { return matrix_; }

  // Names the dense matrix that will probably follow the next one pushed.
  void expect(const T* dense) {
    if (direct_) direct_->fetch_meanwhile(dense);
  }

  // `largest` is the largest magnitude in the matrix. `spectrum` is written by the time that
  // flush() returns, without its `skip` smallest eigenvalues.
  void push(T largest, T* spectrum, Team& team, Index skip = 0);
  void flush(Team& team);

 private:
  struct Pending {
    T* spectrum;
    Index skip;
    int exponent;  // the matrix was divided by 2^exponent
  };

  void finish(Pending result, Team& team);

  Symmetric<T> matrix_;
  std::optional<DirectReduction<T>> direct_;
  std::optional<BandReduction<T>> band_;
  Index lanes_;
  Index bands_size_;
  Buffer<T> bands_;
  std::vector<Pending> pending_;
  Buffer<double> diagonal_;
  Buffer<double> off_;
  TridiagonalSolver tridiagonal_;
};

}  // namespace powmap::detail
