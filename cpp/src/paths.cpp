#include "powmap/detail/paths.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "runtime/team.hpp"

namespace powmap::detail {
namespace {

constexpr Index kPathsPerTask = 256;
constexpr double kFlopsPerRow = 200;  // as many as vector code does in the time of one

// Uniform on [0, 1): the number at `position` of the sequence SplitMix64 (Steele, Lea and Flood).
double uniform(std::uint64_t position) {
  std::uint64_t bits = (position + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return double((bits ^ (bits >> 31U)) >> 11U) * 0x1p-53;
}

struct Path {
  VolatilityFilter filter;
  Index row = 0;  // of the shock that it drew last
  double total = 0;
};

// Politis and Romano's stationary bootstrap: runs of past shocks, which wrap round at the end.
Index next_row(Index row, Index n_shocks, double stay, std::uint64_t position) {
  const std::array rows{Index(uniform(position) * double(n_shocks)),
                        row + 1 < n_shocks ? row + 1 : 0};
  return rows[uniform(position + 1) < stay ? 1 : 0];  // a branch could not be foreseen
}

double take_shock(VolatilityFilter& filter, double shock, const Paths& paths) {
  const double volatility = std::sqrt(filter.variance());
  const double bound = paths.limit * volatility;
  const double move = std::min(std::max(shock * volatility, std::min(paths.lowest, -bound)),
                               std::max(paths.highest, bound));
  filter.take(move * move);
  return move;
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

void draw_paths(const VolatilityFilter& filter, const double* shocks, Index n_shocks,
                const Paths& paths, const double* scales, Index count, double* totals,
                const Control& control) {
  Job job(control);
  Team team(job, job.threads_for(kFlopsPerRow * double(count) * double(paths.horizon)));
  const Index worst = std::min_element(shocks, shocks + n_shocks) - shocks;
  const double per_capital = 1 / paths.capital;
  team.for_ranges(count, kPathsPerTask, [&](Index first, Index last, int) {
    // The paths move in step, so that none waits for its own square root.
    std::vector<Path> bundle(last - first, Path{filter});
    for (Index step = 0; step < paths.horizon; ++step) {
      for (Index i = first; i < last; ++i) {
        Path& path = bundle[i - first];
        const std::uint64_t position = (std::uint64_t(i) << 32U) + 3 * std::uint64_t(step);
        path.row = next_row(path.row, n_shocks, step > 0 ? paths.stay : 0, position);
        double move = take_shock(path.filter, shocks[path.row], paths);
        if (path.row == worst) move += paths.excess * std::log1p(-uniform(position + 2));
        // Nothing is left to invest once the capital is lost.
        path.total += scales[i] * move * std::max(1 + path.total * per_capital, 0.0);
      }
    }
    for (Index i = first; i < last; ++i) totals[i] = bundle[i - first].total;
    team.advance(double(last - first) / double(count));
  });
}

}  // namespace powmap::detail
