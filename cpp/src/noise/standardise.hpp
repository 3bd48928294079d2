// Series with a row per observation, in which NaN is a gap.
#pragma once

#include "powmap/detail/core.hpp"

namespace powmap::detail {

// Gives each series a weighted mean of 0 and a variance
// of 1 over its own rows.
template <class In, class Out>
void standardise(View<In> series, const double* weights, Out* z, const Control& control);

}  // namespace powmap::detail
