#include "covariance/volatility.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace powmap::detail {

double forecast_error(const double* moves, Shape shape, double decay) {
  std::vector<double> sums(shape.series);
  std::vector<double> counts(shape.series);
  std::vector<double> errors(shape.series);
  for (Index t = 0; t < shape.rows; ++t) {
    const double* const row = moves + t * shape.series;
    for (Index k = 0; k < shape.series; ++k) {
      if (std::isnan(row[k])) continue;
      const double size = std::abs(row[k]);
      const double miss = counts[k] > 0 ? size - sums[k] / counts[k] : 0;
      errors[k] += miss * miss;
      sums[k] = decay * sums[k] + size;
      counts[k] = decay * counts[k] + 1;
    }
  }
  return std::accumulate(errors.begin(), errors.end(), 0.0);
}

void clip_moves(const double* moves, const double* squares, Shape shape, const Clipping& clipping,
                double* clipped_moves, double* clipped_squares) {
  const auto [decay, long_run_weight, limit, relative] = clipping;
  std::vector<double> recent(shape.series, 1);
  for (Index t = 0; t < shape.rows; ++t) {
    for (Index k = 0; k < shape.series; ++k) {
      const Index i = t * shape.series + k;
      const double expected = (1 - long_run_weight) * recent[k] + long_run_weight;
      const double largest = limit * limit * expected;
      double move = moves[i];
      if (move * move > largest) move = std::copysign(std::sqrt(largest), move);
      clipped_moves[i] = relative ? move / std::sqrt(expected) : move;
      clipped_squares[i] = std::min(squares[i], largest);
      recent[k] = decay * recent[k] + (1 - decay) * squares[i];
    }
  }
}

}  // namespace powmap::detail
