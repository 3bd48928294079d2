// Dense matrices in the layout of the kernel that multiplies, and products shared among a team.
#pragma once

#include <algorithm>

#include "runtime/buffer.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

// Starts as zeros.
template <class T>
class Dense {
 public:
  Dense(Index rows, Index columns)
      : rows_(rows), width_(whole_tiles<T>(columns)), entries_(rows * width_) {
    std::fill_n(entries_.data(), rows * width_, T{0});
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index width() const { return width_; }
  T* operator[](Index row) const { return &entries_[row * width_]; }

 private:
  Index rows_;
  Index width_;
  Buffer<T> entries_;
};

// out = left·right, unless right has no rows.
template <class T>
void multiply(kernels::Strided<T> left, const Dense<T>& right, const Dense<T>& out, Team& team) {
  team.for_ranges(out.rows(), 48, [&](Index first, Index last, int) {
    [[maybe_unused]] const FlushSubnormals flush;
    typed_table<T>().multiply(
        {left.data + first * left.row_stride, left.row_stride, left.column_stride},
        {right[0], right.rows(), right.width()}, out.width(), false,
        {out[first], last - first, out.width()});
  });
}

}  // namespace powmap::detail
