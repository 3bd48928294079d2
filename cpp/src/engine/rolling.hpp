#pragma once

#include "powmap/detail/core.hpp"

namespace powmap::detail {

// As rolling_spectra(), for series with gaps. A window holds the series that have `least` rows in
// it and share as many with each other; of a pair that does not, the shorter is left out. Writes
// which it holds to `included`, and NaN before the eigenvalues in place of the others.
// Without `included`, there must be no gap.
template <class T>
void rolling_spectra(View<T> series, const RollingOptions& options, Index least, T* out,
                     bool* included, const Control& control);

}  // namespace powmap::detail
