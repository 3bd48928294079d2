// Recursions along the rows of standardised series, in which NaN is a gap. All arrays are
// contiguous, with a row per observation.
#pragma once

#include "powmap/control.hpp"

namespace powmap::detail {

struct Shape {
  Index rows;
  Index series;
};

// The sum of the squared errors made in foretelling each |move| by the mean of those before it,
// in which a row counts `decay` times as much as the next.
double forecast_error(const double* moves, Shape shape, double decay);

struct Clipping {
  double decay;
  double long_run_weight;
  double limit;   // in expected volatilities
  bool relative;  // whether the clipped moves are divided by their expected volatility
};

// A row's expected variance is (1 − w)·v + w, where v starts at 1 and then follows the squares:
// v ← decay·v + (1 − decay)·square. Clips the moves, and the squares, which have no gaps.
void clip_moves(const double* moves, const double* squares, Shape shape, const Clipping& clipping,
                double* clipped_moves, double* clipped_squares);

}  // namespace powmap::detail
