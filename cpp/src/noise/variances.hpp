// The sampling variance of the entries of a correlation matrix.
#pragma once

#include "powmap/detail/core.hpp"

namespace powmap::detail {

// The series (z − scores·vectorᵀ)·scales, whose matrix is (C −
// value·vector·vectorᵀ)·scales·scalesᵀ.
struct Deflation {
  double value;
  const double* vector;
  const double* scores;
  const double* scales;
};

// Sums over the pairs k ≠ l.
struct PairSums {
  double variances;  // Var(C_kl), for independent rows of any distribution
  double squares;    // C_kl²
};

// For complete standardised series, with weights that add up to 1 and their `matrix`.
template <class T>
PairSums sampling_variance(View<T> z, const double* weights, const double* matrix,
                           const Deflation& deflation, const Control& control);

}  // namespace powmap::detail
