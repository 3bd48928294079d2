#include "powmap/detail/paths.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "runtime/team.hpp"

namespace powmap::detail {
namespace {

constexpr Index kPathsPerTask = 1024;
constexpr double kFlopsPerRow = 300;  // a row waits for a root and a branch, in scalar code

// Uniform on [0, 1): the number at `position` of the sequence SplitMix64 (Steele, Lea and Flood).
double uniform(std::uint64_t position) {
  std::uint64_t bits = (position + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return double((bits ^ (bits >> 31U)) >> 11U) * 0x1p-53;
}

// Politis and Romano's stationary bootstrap: runs of past shocks, which wrap round at the end.
double draw_path(VolatilityFilter filter, const double* shocks, Index n_shocks, Index worst,
                 const Paths& paths, double scale, std::uint64_t position) {
  double total = 0;
  Index row = 0;
  for (Index step = 0; step < paths.horizon && total > -paths.capital; ++step, position += 3) {
    const bool stays = step > 0 && uniform(position) < paths.stay;
    const Index next = row + 1 < n_shocks ? row + 1 : 0;
    row = stays ? next : Index(uniform(position + 1) * double(n_shocks));
    const double volatility = std::sqrt(filter.variance());
    const double bound = paths.limit * volatility;
    double move = std::clamp(shocks[row] * volatility, std::min(paths.lowest, -bound),
                             std::max(paths.highest, bound));
    filter.take(move * move);
    if (row == worst) move += paths.excess * std::log1p(-uniform(position + 2));
    total += scale * move * (1 + total / paths.capital);
  }
  return total;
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
  team.for_ranges(count, kPathsPerTask, [&](Index first, Index last, int) {
    for (Index i = first; i < last; ++i) {
      totals[i] =
          draw_path(filter, shocks, n_shocks, worst, paths, scales[i], std::uint64_t(i) << 32U);
    }
    team.advance(double(last - first) / double(count));
  });
}

}  // namespace powmap::detail
