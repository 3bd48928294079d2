// One portfolio's volatility along its past returns, and along paths drawn from them.
#pragma once

#include "powmap/control.hpp"

namespace powmap::detail {

// The next row's variance is the mean of three. The fast and the slow one follow the squared
// moves, v ← v + gain·(move² − v), and the long-run one stays.
struct VolatilityFilter {
  double fast_gain;
  double slow_gain;
  double fast;
  double slow;
  double long_run;

  [[nodiscard]] double variance() const { return (fast + slow + long_run) / 3; }

  void take(double square) {
    fast += fast_gain * (square - fast);
    slow += slow_gain * (square - slow);
  }

  // For reverse-mode differentiation, in which the three variances hold a figure's derivatives by
  // them. These undo `take`, which gives the derivative by the square, and `variance`.
  double reverse_take() {
    const double by_square = fast_gain * fast + slow_gain * slow;
    fast *= 1 - fast_gain;
    slow *= 1 - slow_gain;
    return by_square;
  }

  void reverse_variance(double by_variance) {
    fast += by_variance / 3;
    slow += by_variance / 3;
    long_run += by_variance / 3;
  }

  void add_variances(const VolatilityFilter& other) {
    fast += other.fast;
    slow += other.slow;
    long_run += other.long_run;
  }
};

// Writes the variance forecast for each move, and returns the filter after the last one.
VolatilityFilter filter_moves(VolatilityFilter filter, const double* moves, Index count,
                              double* variances);

// Writes the variances expected for the next `count` rows.
void expect_variances(VolatilityFilter filter, Index count, double* variances);

// Reverses those two. From a figure's derivatives by the `count` + `ahead` variances, and by the
// filter after the moves, it writes those by the squared moves and returns those by the start.
VolatilityFilter filter_gradient(VolatilityFilter by_end, const double* by_variances, Index count,
                                 Index ahead, double* by_squares);

// A filtered historical simulation of positions that are held. Each step draws a past row, and the
// portfolio's move is that row's shock times the filter's volatility. The filter takes it in, and
// each position compounds its own shock of the row, at the same multiple.
struct Paths {
  VolatilityFilter filter;
  Index n_rows;
  Index n_positions;
  const double* shocks;           // of the portfolio, by row
  const double* position_shocks;  // rows × positions, in returns per unit of volatility
  const double* amounts;          // of the positions
  Index horizon;
  double stay;    // the chance that a path goes on with the row that followed in the past
  double excess;  // the mean of what is added to the worst shock's move, whenever it is drawn
  double limit;   // in volatilities. A move beyond it is held to ...
  double lowest;  // ... these two, the extremes of the past moves
  double highest;
};

// Writes the total gains of `count` paths, whose returns are multiplied by scales[i]. The draws
// depend on i alone, so a result can be repeated.
void draw_paths(const Paths& paths, const double* scales, Index count, double* totals,
                const Control& control);

// Derivatives by the fields of `Paths`, and by the logarithm of all scales at once.
struct PathGradient {
  double* shocks;
  double* position_shocks;
  double* amounts;
  VolatilityFilter filter{};
  double excess = 0;
  double lowest = 0;
  double highest = 0;
  double log_scale = 0;
};

// Adds the derivatives of Σ weights[i]·totals[i] to `gradient`. Paths of weight 0 cost nothing.
void path_gradient(const Paths& paths, const double* scales, const double* weights, Index count,
                   PathGradient& gradient, const Control& control);

}  // namespace powmap::detail
