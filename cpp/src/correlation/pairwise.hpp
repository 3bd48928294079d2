// Correlations of series with gaps, each pair from the rows that both have.
#pragma once

#include "correlation/correlator.hpp"

namespace powmap::detail {

// NaN is a gap. An entry is NaN where the two series share too few rows, or one of them is
// constant on those. The team advances by `share`. If there are `counts`, row t is taken
// counts[t] times.
template <class T>
void pairwise_correlation(View<T> series, const CorrelationOptions& options, T* out, double share,
                          Team& team, const Index* counts = nullptr);

}  // namespace powmap::detail
