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
};

// Writes the variance forecast for each move, and returns the filter after the last one.
VolatilityFilter filter_moves(VolatilityFilter filter, const double* moves, Index count,
                              double* variances);

// Writes the variances expected for the next `count` rows.
void expect_variances(VolatilityFilter filter, Index count, double* variances);

struct Paths {
  Index horizon;
  double stay;    // the chance that a path goes on with the shock that followed in the past
  double excess;  // the mean of what is added to the worst shock, whenever it is drawn
  double limit;   // in volatilities. A move beyond it is held to ...
  double lowest;  // ... these two, the extremes of the past moves
  double highest;
  double capital;  // on which returns compound. If it is infinite, they add up.
};

// Writes the total returns of `count` paths. Each move is a past shock times the filter's
// volatility. The filter takes it in, and path i earns it times scales[i]. The draws depend on i
// alone, so a result can be repeated.
void draw_paths(const VolatilityFilter& filter, const double* shocks, Index n_shocks,
                const Paths& paths, const double* scales, Index count, double* totals,
                const Control& control);

}  // namespace powmap::detail
