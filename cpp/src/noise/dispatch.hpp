// The kernels of `analyze` for this processor, and how their products are shared out.
#pragma once

#include <algorithm>

#include "kernels/analysis.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

inline const kernels::AnalysisTable& analysis_table() {
#ifdef POWMAP_X86
  if (&table() == &kernels::avx512::kTable) return kernels::avx512::kAnalysisTable;
  if (&table() == &kernels::avx2::kTable) return kernels::avx2::kAnalysisTable;
#endif
  return kernels::baseline::kAnalysisTable;
}

// Calls task(first, last) on ranges of block rows that stay in the cache, the longest rows first.
template <class Task>
void for_block_rows(Index strips, Team& team, const Task& task) {
  const Index grain = std::clamp<Index>(strips / 8 / 2 * 2, 2, 32);
  team.for_ranges(strips, grain, [&](Index first, Index last, int) {
    [[maybe_unused]] const FlushSubnormals flush;
    task(strips - last, strips - first);
  });
}

template <class T>
void fill_zeros(T* data, Index count, Team& team) {
  team.for_ranges(count, 1 << 16, [data](Index first, Index last, int) {
    std::fill(data + first, data + last, 0);
  });
}

}  // namespace powmap::detail
