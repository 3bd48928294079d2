// A symmetric matrix in the kernels' strips, and the way there from a caller's dense one.
#pragma once

#include <algorithm>

#include "powmap/detail/core.hpp"
#include "runtime/buffer.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

template <class T>
class Symmetric {
 public:
  explicit Symmetric(Index n)
      : n_(n), width_(typed_table<T>().width), order_(round_up(n, width_)), entries_(size()) {}

  static double bytes(Index n) { return (double(n) + 32) * (double(n) + 32) / 2 * sizeof(T); }

  [[nodiscard]] Index n() const { return n_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] Index order() const { return order_; }
  [[nodiscard]] Index strip_count() const { return order_ / width_; }
  [[nodiscard]] Index size() const { return order_ * (order_ + width_) / 2; }
  [[nodiscard]] T* data() const { return entries_.data(); }
  [[nodiscard]] kernels::Strips<T> strips() const { return {data(), order_}; }

  // The entries of row i in strip j, for i ≥ j·width.
  [[nodiscard]] T* row(Index i, Index j) const {
    return data() + (j * order_ - width_ * j * (j + 1) / 2 + i) * width_;
  }
  // Entry (k, l), for k ≥ l or within a diagonal block.
  [[nodiscard]] T& at(Index k, Index l) const { return row(k, l / width_)[l % width_]; }
  [[nodiscard]] T& diagonal(Index k) const { return at(k, k); }

 private:
  Index n_;
  Index width_;
  Index order_;
  Buffer<T> entries_;
};

// Where a reduction leaves its reflectors I − τ u uᵀ, unless `rows` is null. Row k gets the u that
// cleared column k, and has room from the start of that column's strip on.
template <class T>
struct KeptReflectors {
  T* const* rows;
  T* tau;
};

// Entries, and strips of a matrix of order n, that make a task worth handing to a thread.
inline constexpr Index kEntriesPerTask = 1 << 15;
inline Index strips_per_task(Index n) { return 1 + kEntriesPerTask / (16 * n); }

// The groups into which a pass over `rows` rows is split, each a task with its own partial sums.
inline constexpr Index kLeastSharedRows = 160;
inline Index groups_for(Index rows) {
  Index groups = 1;
  while (groups < 16 && rows >= (groups == 1 ? kLeastSharedRows : 320 * groups)) groups *= 2;
  return groups;
}

// Checks that matrix `index` of the stack is finite and symmetric, and copies it to `out` unless
// that is null.
template <class T>
kernels::Extent<T> check_symmetric(Stack<T> stack, Index index, const Symmetric<T>* out,
                                   Team& team);

// The same, returning only the largest magnitude.
template <class T>
T read_symmetric(Stack<T> stack, Index index, const Symmetric<T>* out, Team& team) {
  return check_symmetric(stack, index, out, team).largest;
}

// Copies a contiguous matrix that needs no check.
template <class T>
void copy_symmetric(const T* dense, const Symmetric<T>& out, Team& team) {
  const Index n = out.n();
  team.for_ranges(out.strip_count(), strips_per_task(n), [&](Index first, Index last, int) {
    for (Index j = first; j < last; ++j) typed_table<T>().fold(dense, n, n, j, out.strips());
  });
}

// Sets each entry to entry(k, l), for k ≥ l, and the padding to zero.
template <class T, class Entry>
void fill_symmetric(const Symmetric<T>& out, Team& team, const Entry& entry) {
  const Index n = out.n();
  const Index b = out.width();
  team.for_ranges(out.strip_count(), strips_per_task(n), [&](Index first, Index last, int) {
    for (Index j = first; j < last; ++j) {
      const Index left = j * b;
      const Index columns = std::min(b, n - left);
      std::fill_n(out.row(left, j), (out.order() - left) * b, T{0});
      for (Index k = left; k < n; ++k) {
        T* const row = out.row(k, j);
        for (Index c = 0; c < columns; ++c)
          row[c] = T(entry(std::max(k, left + c), std::min(k, left + c)));
      }
    }
  });
}

// Copies the matrix to a contiguous n × n one.
template <class T>
void write_symmetric(const Symmetric<T>& matrix, T* out, Team& team) {
  const Index n = matrix.n();
  team.for_ranges(matrix.strip_count(), strips_per_task(n), [&](Index first, Index last, int) {
    for (Index j = first; j < last; ++j) typed_table<T>().unfold(matrix.strips(), j, out, n);
  });
}

}  // namespace powmap::detail
