// The reflectors that made a dense matrix tridiagonal or a band, which take its eigenvectors back.
#pragma once

#include <vector>

#include "matrices/symmetric.hpp"

namespace powmap::detail {

template <class T>
class Reflectors {
 public:
  // The first `count` columns have a reflector.
  Reflectors(Index n, Index count);

  // Let the reduction fill these, then call prepare().
  [[nodiscard]] KeptReflectors<T> storage() const { return {rows_.data(), tau_.data()}; }
  void prepare(Team& team);

  // X ← H_0 H_1 ... X, on the first `width` columns of a block.
  void apply(T* block, Index width, Team& team) const;

 private:
  static constexpr Index kTogether = 24;  // reflectors that are applied as two matrix products

  // The rows that go together are stored from this column on, and this far apart.
  static Index top(Index k) {
    return k / kTogether * kTogether / kernels::kWidestBand * kernels::kWidestBand;
  }
  [[nodiscard]] Index stride(Index k) const { return padded_stride<T>(n_ - top(k)); }
  [[nodiscard]] Index entries() const;

  Index n_;
  Index count_;
  Buffer<T> vectors_;
  std::vector<T*> rows_;
  Buffer<T> tau_;
  Buffer<double> overlaps_;
};

}  // namespace powmap::detail
