#pragma once

#include "powmap/model.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

// The length of blocks for a circular bootstrap of the correlations of series with gaps.
Index optimal_block_length(View<double> series, Team& team);

}  // namespace powmap::detail
