#include "noise/standardise.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/team.hpp"

namespace powmap::detail {

template <class In, class Out>
void standardise(View<In> series, const double* weights, Out* z, const Control& control) {
  constexpr Index kAbreast = 512;
  const Index n = series.columns;
  Job job(control);
  Team team(job, job.threads_for(100 * double(series.rows) * double(n)));
  // Wide ranges, if that is the way of the memory.
  const Index grain = series.column_stride == 1 ? round_up(ceil_div(n, team.size()), 16) : 16;
  team.for_ranges(n, std::min(grain, kAbreast), [&](Index left, Index right, int) {
    const Index width = right - left;
    const auto or_zero = [](double x) { return std::isnan(x) ? 0 : x; };
    const auto visit = [&](const auto& step) {
      for (Index t = 0; t < series.rows; ++t) {
        if (t % 4096 == 0) team.checkpoint();
        const In* row = series.data + t * series.row_stride + left * series.column_stride;
        const double w = weights[t];
        for (Index c = 0; c < width; ++c) step(t, c, w, row[c * series.column_stride]);
      }
    };
    std::array<double, kAbreast> unit{};  // a power of two, lest the squares overflow
    std::array<double, kAbreast> weight{};
    std::array<double, kAbreast> mean{};
    std::array<double, kAbreast> scale{};
    visit([&](Index, Index c, double, double x) { unit[c] = std::max(unit[c], std::abs(x)); });
    for (double& x : unit) x = std::ldexp(1.0, -std::clamp(std::ilogb(x), -1022, 1022));
    visit([&](Index, Index c, double w, double x) {
      weight[c] += std::isnan(x) ? 0 : w;
      mean[c] += or_zero(w * (x * unit[c]));
    });
    for (Index c = 0; c < width; ++c) mean[c] /= weight[c];
    visit([&](Index, Index c, double w, double x) {
      const double deviation = x * unit[c] - mean[c];
      scale[c] += or_zero(w * deviation * deviation);
    });
    for (Index c = 0; c < width; ++c) scale[c] = scale[c] > 0 ? std::sqrt(weight[c] / scale[c]) : 0;
    visit([&](Index t, Index c, double, double x) {
      z[t * n + left + c] = Out((x * unit[c] - mean[c]) * scale[c]);
    });
    team.advance(double(width) / double(n));
  });
}

template void standardise(View<double>, const double*, double*, const Control&);
template void standardise(View<double>, const double*, float*, const Control&);
template void standardise(View<float>, const double*, double*, const Control&);
template void standardise(View<float>, const double*, float*, const Control&);

}  // namespace powmap::detail
