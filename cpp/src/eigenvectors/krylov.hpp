// A few of the largest eigenvalues with their vectors, from products with the matrix alone.
//
// Lanczos's process runs until the residuals are at the level of rounding and no eigenvalue can be
// hidden among or above those found. It gives up once the dense route promises to be quicker. Costs
// are modelled and never timed, so the choice of route depends on the matrix alone.
#pragma once

#include "eigenvalues/lanczos.hpp"

namespace powmap::detail {

// Room for the `top` largest eigenvalues, ascending, and their n × top vectors.
template <class T>
struct Leading {
  Index top;
  T* values;
  T* vectors;
};

struct Attempt {
  bool found = false;
  double advanced = 0;  // by the team
};

// Whether the route would be the quicker one on a kind spectrum.
template <class T>
bool krylov_may_pay(Index n, Index top);

// The team advances by `share` if the pairs are found, and else by less.
template <class T>
Attempt try_krylov(const Operand<T>& matrix, Leading<T> out, double share, Team& team);

}  // namespace powmap::detail
