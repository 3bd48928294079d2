// The correlations in short windows of series with gaps, for `market_states`.
//
// A window's *pairs* are the entries below the diagonal of its matrix, row after row. NaN marks a
// pair that has no correlation.
#pragma once

#include "engine/sources/windows.hpp"

namespace powmap::detail {

template <class T>
struct ChosenWindows {
  Windows<T> windows;
  Index count;
  const Index* starts;
  const bool* included;  // count × K, from find_usable()
  const bool* silent;    // count × K. These have rows, but do not vary, and count as unrelated.
};

// For each window, which series vary in it and have enough rows there.
template <class T>
void find_usable(const ChosenWindows<T>& chosen, bool* usable, const Control& control);

// Each window's mapped pairs, and the mean of its unmapped ones.
template <class T>
void map_windows(const ChosenWindows<T>& chosen, double q, T* pairs, double* means,
                 const Control& control);

// For each label below `n_labels`, the mean of each pair over the windows that have that label.
template <class T>
void average_windows(const ChosenWindows<T>& chosen, const Index* labels, Index n_labels,
                     double* pairs, const Control& control);

}  // namespace powmap::detail
