// Factor analysis of standardised series, in which NaN is a gap: z_t = L f_t + e_t, with
// f_t ~ N(0, I) and independent e_tk ~ N(0, own_k). All arrays are contiguous, row after row.
#pragma once

#include <cstdint>
#include <vector>

#include "powmap/control.hpp"

namespace powmap::detail {

template <class T>
struct FactorProblem {
  const T* z;                // rows × series
  const double* weights;     // of the rows; they add up to 1
  const double* directions;  // series × factors, to start from
  Index rows;
  Index series;
  Index factors;
  double n_obs;  // the effective number of rows that these stand for
  int most_steps;
};

struct FactorFit {
  std::vector<double> loadings;       // series × factors
  std::vector<double> own;            // series
  std::vector<double> scores;         // rows × factors: the mean of f_t, given z_t
  std::vector<Index> pattern;         // rows: which pattern of gaps each has
  std::vector<std::uint8_t> present;  // patterns × series
  std::vector<double> posterior;      // patterns × factors × factors: the covariance of f_t
};

template <class T>
FactorFit fit_factors(const FactorProblem<T>& problem, const Control& control);

}  // namespace powmap::detail
