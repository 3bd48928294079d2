#include "noise/sampling.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"

namespace powmap::detail {
namespace {

constexpr Index kStretchRows = 50;
// The largest weight. So high, the sums over rows that are 160 half-lives old still fit a float.
constexpr double kNewestWeight = 0x1p60;
constexpr double kLeastWeight = 0x1p-100;

std::vector<Sampling::Block> blocks_of(Index rows) {
  const Index stretches = std::max<Index>(1, rows / kStretchRows);
  const Index step = 2 * ceil_div(rows, stretches) <= kernels::kPanelDepth ? 2 : 1;
  const auto start = [&](Index i) { return std::min(i, stretches) * rows / stretches; };
  std::vector<Sampling::Block> blocks;
  for (Index i = 0; i < stretches; i += step) {
    blocks.push_back({start(i), start(i + 1), start(i + step)});
  }
  return blocks;
}

}  // namespace

Sampling::Sampling(const double* weights, View<bool> present, const double* shared,
                   const Index* pattern_of, Index n_series)
    : n(n_series),
      rows(present.columns),
      patterns(present.rows),
      pattern(pattern_of, pattern_of + n),
      blocks(blocks_of(rows)),
      roots(rows),
      shared_roots(patterns * patterns),
      preceding(patterns) {
  const double scale = kNewestWeight / *std::max_element(weights, weights + rows);
  for (Index t = 0; t < rows; ++t) roots[t] = float(std::sqrt(scale * weights[t]));
  for (Index i = 0; i < patterns * patterns; ++i) {
    const double weight = scale * shared[i];
    shared_roots[i] = weight > kLeastWeight ? float(1 / std::sqrt(weight)) : 0;
  }
  for (const Block block : blocks) {
    for (Index p = 0; p < patterns; ++p) {
      const bool* has = present.data + p * present.row_stride + block.first;
      first_run.push_back(Index(runs.size()));
      for (Index t = 0; t < block.depth(); ++t) {
        if (!has[t]) continue;
        if (t == 0 || !has[t - 1]) runs.push_back({std::uint8_t(t), std::uint8_t(t)});
        ++runs.back().last;
      }
      const Index before = preceding[preceding.size() - patterns];
      preceding.push_back(before + std::count(has, has + block.depth(), true));
    }
  }
  first_run.push_back(Index(runs.size()));
}

}  // namespace powmap::detail
