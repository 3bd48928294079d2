// A correlation matrix C with a root R, C = RᵀR: rows z·R of independent variates z have C as their
// population.
#pragma once

#include "matrices/dense.hpp"
#include "matrices/symmetric.hpp"

namespace powmap::detail {

struct PopulationRoot {
  explicit PopulationRoot(Index n) : matrix(n) {}

  Symmetric<double> matrix;
  Dense<double> rows{0, 0};  // rank × K
  bool triangular = false;   // Cholesky's upper factor, which a singular matrix does not have
};

}  // namespace powmap::detail
