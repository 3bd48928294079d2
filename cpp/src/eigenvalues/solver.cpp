#include "eigenvalues/solver.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/batch.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

// The groups into which a pass over `rows` rows is split, each a task with its own partial sums.
Index groups_for(Index rows) {
  Index groups = 1;
  while (groups < 16 && rows >= (groups == 1 ? 128 : 320 * groups)) groups *= 2;
  return groups;
}

// Between the scratch arrays, so that equal rows of them do not compete for a cache set.
constexpr Index kGapRows = 20;

template <class T>
constexpr double kTolerance = sizeof(T) == 8 ? 0x1p-51 : 0x1p-26;

}  // namespace

template <class T>
Solver<T>::Solver(Index n)
    : matrix_(n),
      scratch_(((3 + groups_for(matrix_.order())) * matrix_.order() + 3 * kGapRows) *
               matrix_.width()),
      diagonal_(n),
      off_(n),
      tridiagonal_(n, kTolerance<T>) {}

template <class T>
void Solver<T>::solve(T largest, T* spectrum, Team& team) {
  const int exponent = reduce_to_band(largest, team);
  reduce_to_tridiagonal(team);
  finish(exponent, spectrum, team);
}

template <class T>
void Solver<T>::set_tridiagonal(const T* diagonal, const T* off, Index stride) {
  for (Index i = 0; i < matrix_.n(); ++i) {
    diagonal_[i] = diagonal[i * stride];
    off_[i] = off[i * stride];
  }
}

template <class T>
void Solver<T>::finish(int exponent, T* spectrum, Team& team) {
  tridiagonal_.solve(diagonal_.data(), off_.data(), team);
  for (Index i = 0; i < matrix_.n(); ++i) {
    spectrum[i] = T(exponent == 0 ? diagonal_[i] : std::ldexp(diagonal_[i], exponent));
    if (!std::isfinite(spectrum[i])) {
      refuse("An eigenvalue overflows float", 8 * sizeof(T), ". Scale the matrix down.");
    }
  }
}

// Divides the matrix by a power of two, if it must, so that squares stay in range.
template <class T>
int Solver<T>::rescale(T largest, Team& team) {
  const int exponent = largest == 0 ? 0 : std::ilogb(largest);
  if (std::abs(exponent) <= 4) return 0;
  const T half = std::ldexp(T{1}, -exponent / 2);
  const T rest = std::ldexp(T{1}, exponent / 2 - exponent);
  T* entries = matrix_.data();
  team.for_ranges(matrix_.size(), kEntriesPerTask, [=](Index first, Index last, int) {
    for (Index i = first; i < last; ++i) entries[i] = entries[i] * half * rest;
  });
  return exponent;
}

template <class T>
int Solver<T>::reduce_to_band(T largest, Team& team) {
  const int exponent = rescale(largest, team);
  const auto& kernel = typed_table<T>();
  const Index b = matrix_.width();
  const Index order = matrix_.order();
  T* const update = scratch_.data();
  T* const reflectors = update + (2 * order + kGapRows) * b;
  T* const factor = reflectors + order * b;
  const kernels::Reduction<T> work{matrix_.strips(), reflectors, factor, factor + kGapRows * b,
                                   update};
  std::fill_n(update, 2 * order * b, T{0});

  [[maybe_unused]] const FlushSubnormals flush;
  const auto left_to_do = [order](Index rows) {
    const double part = double(rows) / double(order);
    return part * part * part;
  };
  for (Index panel = 0, rows = order - b; rows >= 0; ++panel, rows -= b) {
    kernel.factor_panel(work, panel);
    team.advance(left_to_do(rows + b) - left_to_do(rows));
    if (rows == 0) break;
    const Index groups = groups_for(rows);
    team.for_each(groups, [&](Index group, int) {
      [[maybe_unused]] const FlushSubnormals on_this_worker;
      kernel.sweep_strips(work, panel, group, groups);
    });
    kernel.form_update(work, panel, groups);
  }
  return exponent;
}

template <class T>
void Solver<T>::reduce_to_tridiagonal(Team& team) {
  constexpr Index kSweepsPerCheckpoint = 256;
  const auto& kernel = typed_table<T>();
  const Index n = matrix_.n();
  [[maybe_unused]] const FlushSubnormals flush;
  kernel.load_band(matrix_.strips(), scratch_.data());
  for (Index first = 0; first < n; first += kSweepsPerCheckpoint) {
    if (first > 0) team.checkpoint();
    const Index last = std::min(n, first + kSweepsPerCheckpoint);
    kernel.chase(scratch_.data(), n, first, last, diagonal_.data(), off_.data());
  }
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
    solver.solve(read_symmetric(matrices, i, &solver.matrix(), team), out + i * n, team);
  };
  batch.run(matrices.count, diagonalise, n);
}

template class Solver<double>;
template class Solver<float>;
template void eigenvalues(Stack<double>, double*, const Control&);
template void eigenvalues(Stack<float>, float*, const Control&);

}  // namespace powmap::detail
