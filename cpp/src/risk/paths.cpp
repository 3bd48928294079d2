#include "risk/paths.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "runtime/team.hpp"

namespace powmap::detail {
namespace {

constexpr Index kPathsPerTask = 64;
// As many as vector code does in the time of one step, and of one position's part in it.
constexpr double kFlopsPerStep = 200;
constexpr double kFlopsPerPosition = 10;

// Uniform on [0, 1): the number at `position` of the sequence SplitMix64 (Steele, Lea and Flood).
double uniform(std::uint64_t position) {
  std::uint64_t bits = (position + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return double((bits ^ (bits >> 31U)) >> 11U) * 0x1p-53;
}

// Politis and Romano's stationary bootstrap: runs of past shocks, which wrap round at the end.
Index next_row(Index row, Index n_shocks, double stay, std::uint64_t position) {
  const std::array rows{Index(uniform(position) * double(n_shocks)),
                        row + 1 < n_shocks ? row + 1 : 0};
  return rows[uniform(position + 1) < stay ? 1 : 0];  // a branch could not be foreseen
}

struct Step {
  Index row;
  double volatility;
  double move;      // that the filter took in
  double draw;      // of the excess: exponential with a mean of −1 in the worst row, else 0
  double multiple;  // of the row's shocks that is earned
};

Index worst_row(const Paths& paths) {
  return std::min_element(paths.shocks, paths.shocks + paths.n_rows) - paths.shocks;
}

// Returns the steps of one path after another. They are drawn side by side, so that none waits for
// its own square root.
std::vector<Step> draw_steps(const Paths& paths, Index worst, Index first, Index last) {
  std::vector<Step> steps((last - first) * paths.horizon);
  std::vector<VolatilityFilter> filters(last - first, paths.filter);
  for (Index s = 0; s < paths.horizon; ++s) {
    for (Index i = 0; i < last - first; ++i) {
      const Index at = i * paths.horizon + s;
      const std::uint64_t position = (std::uint64_t(first + i) << 32U) + 3 * std::uint64_t(s);
      const Index row = s > 0 ? next_row(steps[at - 1].row, paths.n_rows, paths.stay, position)
                              : next_row(0, paths.n_rows, 0, position);
      const double volatility = std::sqrt(filters[i].variance());
      const double shock = paths.shocks[row];
      const double bound = paths.limit * volatility;
      const double move = std::min(std::max(shock * volatility, std::min(paths.lowest, -bound)),
                                   std::max(paths.highest, bound));
      filters[i].take(move * move);
      const double draw = row == worst ? std::log1p(-uniform(position + 2)) : 0;
      const double earned = move + paths.excess * draw;
      steps[at] = {row, volatility, move, draw,
                   earned == shock * volatility ? volatility : earned / shock};
    }
  }
  return steps;
}

// Writes each position's return over a path. One that has lost everything stays at −1.
void compound(const Paths& paths, const Step* steps, double scale, std::vector<double>& returns) {
  std::fill(returns.begin(), returns.end(), 0.0);
  for (Index s = 0; s < paths.horizon; ++s) {
    const double* const shocks = paths.position_shocks + steps[s].row * paths.n_positions;
    const double multiple = scale * steps[s].multiple;
    for (Index k = 0; k < paths.n_positions; ++k) {
      returns[k] += std::max(multiple * shocks[k], -1.0) * (1 + returns[k]);
    }
  }
}

// Reverses one step of `compound`, and returns the derivative by its multiple. `by_growth` holds
// those by the logarithm of each position's final value.
double reverse_compound(const Paths& paths, const Step& step, double scale,
                        const std::vector<double>& by_growth, PathGradient& gradient) {
  const Index start = step.row * paths.n_positions;
  double by_multiple = 0;
  for (Index k = 0; k < paths.n_positions; ++k) {
    const double shock = paths.position_shocks[start + k];
    const double growth = 1 + scale * step.multiple * shock;
    const double by_return = growth > 0 ? by_growth[k] / growth : 0;
    gradient.position_shocks[start + k] += by_return * scale * step.multiple;
    by_multiple += by_return * scale * shock;
  }
  gradient.log_scale += by_multiple * step.multiple;
  return by_multiple;
}

// Reverses one step of `draw_steps`.
void reverse_draw(const Paths& paths, const Step& step, double by_multiple,
                  VolatilityFilter& by_filter, PathGradient& gradient) {
  const double shock = paths.shocks[step.row];
  double by_move = 2 * step.move * by_filter.reverse_take();
  double by_volatility = 0;
  if (step.multiple == step.volatility) {
    by_volatility = by_multiple;
  } else {
    by_move += by_multiple / shock;
    gradient.excess += by_multiple / shock * step.draw;
    gradient.shocks[step.row] -= by_multiple / shock * step.multiple;
  }
  if (step.move == paths.lowest) {
    gradient.lowest += by_move;
  } else if (step.move == paths.highest) {
    gradient.highest += by_move;
  } else {
    by_volatility += by_move * step.move / step.volatility;
    if (step.move == shock * step.volatility)
      gradient.shocks[step.row] += by_move * step.volatility;
  }
  by_filter.reverse_variance(by_volatility / (2 * step.volatility));
}

}  // namespace

VolatilityFilter filter_moves(VolatilityFilter filter, const double* moves, Index count,
                              double* variances) {
  for (Index t = 0; t < count; ++t) {
    variances[t] = filter.variance();
    filter.take(moves[t] * moves[t]);
  }
  return filter;
}

void expect_variances(VolatilityFilter filter, Index count, double* variances) {
  for (Index t = 0; t < count; ++t) {
    variances[t] = filter.variance();
    filter.take(variances[t]);
  }
}

VolatilityFilter filter_gradient(VolatilityFilter by_end, const double* by_variances, Index count,
                                 Index ahead, double* by_squares) {
  VolatilityFilter by_filter{by_end.fast_gain, by_end.slow_gain, 0, 0, 0};
  for (Index t = count + ahead - 1; t >= count; --t) {
    by_filter.reverse_variance(by_variances[t] + by_filter.reverse_take());
  }
  by_filter.add_variances(by_end);
  for (Index t = count - 1; t >= 0; --t) {
    by_squares[t] = by_filter.reverse_take();
    by_filter.reverse_variance(by_variances[t]);
  }
  return by_filter;
}

void draw_paths(const Paths& paths, const double* scales, Index count, double* totals,
                const Control& control) {
  Job job(control);
  const double per_step = kFlopsPerStep + kFlopsPerPosition * double(paths.n_positions);
  Team team(job, job.threads_for(per_step * double(count) * double(paths.horizon)));
  const Index worst = worst_row(paths);
  team.for_ranges(count, kPathsPerTask, [&](Index first, Index last, int) {
    const std::vector<Step> steps = draw_steps(paths, worst, first, last);
    std::vector<double> returns(paths.n_positions);
    for (Index i = first; i < last; ++i) {
      compound(paths, &steps[(i - first) * paths.horizon], scales[i], returns);
      totals[i] = std::inner_product(returns.begin(), returns.end(), paths.amounts, 0.0);
    }
    team.advance(double(last - first) / double(count));
  });
}

void path_gradient(const Paths& paths, const double* scales, const double* weights, Index count,
                   PathGradient& gradient, const Control& control) {
  Job job(control);
  const Index worst = worst_row(paths);
  std::vector<double> returns(paths.n_positions);
  std::vector<double> by_growth(paths.n_positions);
  for (Index i = 0; i < count; ++i) {
    if (weights[i] == 0) continue;
    job.checkpoint();
    const std::vector<Step> steps = draw_steps(paths, worst, i, i + 1);
    compound(paths, steps.data(), scales[i], returns);
    for (Index k = 0; k < paths.n_positions; ++k) {
      gradient.amounts[k] += weights[i] * returns[k];
      by_growth[k] = weights[i] * paths.amounts[k] * (1 + returns[k]);
    }
    VolatilityFilter by_filter{paths.filter.fast_gain, paths.filter.slow_gain, 0, 0, 0};
    for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
      const double by_multiple = reverse_compound(paths, *step, scales[i], by_growth, gradient);
      reverse_draw(paths, *step, by_multiple, by_filter, gradient);
    }
    gradient.filter.add_variances(by_filter);
  }
}

}  // namespace powmap::detail
