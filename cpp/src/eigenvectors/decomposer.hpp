// Eigenvalues with their vectors: dense → tridiagonal → its vectors → back through the reflectors.
//
// The vectors are finished in blocks of columns that stay in cache. No column's arithmetic depends
// on the others, or on the thread that does it.
#pragma once

#include <optional>
#include <vector>

#include "eigenvalues/band.hpp"
#include "eigenvalues/direct.hpp"
#include "eigenvalues/tridiagonal.hpp"
#include "eigenvectors/divide.hpp"
#include "eigenvectors/reflectors.hpp"

namespace powmap::detail {

template <class T>
class Decomposer {
 public:
  // About `top` vectors will be wanted. The team advances by `share` for each matrix.
  Decomposer(Index n, Index top, double share);

  static double flops(Index n, Index top) {
    return (4.0 / 3 * double(n) + 3 * double(top) + 200) * double(n) * double(n) + 2e4;
  }
  static double bytes(Index n) { return 4 * Symmetric<T>::bytes(n) + 4096 * double(n); }

  // Fill this, then call reduce(), which destroys it.
  [[nodiscard]] const Symmetric<T>& matrix() const { return matrix_; }

  void set_share(double share) { share_ = share; }

  // `largest` is the largest magnitude in the matrix.
  void reduce(T largest, Team& team);

  // After reduce(): how many eigenvalues exceed `bound`.
  [[nodiscard]] Index count_above(double bound) const;

  // After reduce(): every eigenvalue, ascending.
  [[nodiscard]] std::vector<double> spectrum(Team& team) const;

  // After reduce(): the `top` largest eigenvalues, ascending, and their n × top vectors.
  void extract(Index top, T* values, T* vectors, Team& team);

 private:
  static constexpr double kReducing = 0.5;  // of the work, for reports of progress

  void undo_chase(T* block, Index width, Team& team) const;
  bool find_few(Index top, Team& team);
  void copy_few(Index first, Index count, T* block) const;

  Index n_;
  double share_;
  int exponent_ = 0;  // the tridiagonal matrix is divided by 2^exponent
  Symmetric<T> matrix_;
  bool by_band_;
  Reflectors<T> reflectors_;
  Buffer<double> diagonal_;
  Buffer<double> off_;
  Buffer<double> spectrum_;
  std::optional<TridiagonalSolver> bisection_;
  std::vector<double> few_;  // vectors of the tridiagonal matrix, as rows
  std::optional<DivideAndConquer<T>> all_;
  std::vector<Buffer<T>> blocks_;  // two for each worker
};

}  // namespace powmap::detail
