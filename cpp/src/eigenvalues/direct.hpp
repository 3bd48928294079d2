// Dense → tridiagonal without a band between. It is the quicker way for small matrices, and it
// leaves one set of reflectors to undo where the way over the band leaves two.
#pragma once

#include "matrices/symmetric.hpp"

namespace powmap::detail {

template <class T>
class DirectReduction {
 public:
  explicit DirectReduction(Index order);

  // Lets the next run bring a dense matrix of the same size into the cache, a row at a time.
  void fetch_meanwhile(const T* dense) { upcoming_ = dense; }

  // Destroys the matrix. The team advances by `share`.
  void run(const Symmetric<T>& matrix, double* diagonal, double* off, KeptReflectors<T> kept,
           double share, Team& team);

 private:
  Buffer<T> scratch_;
  const T* upcoming_ = nullptr;
};

}  // namespace powmap::detail
