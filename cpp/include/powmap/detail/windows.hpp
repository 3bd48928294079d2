// The correlations in short windows of series with gaps. Not part of the public interface.
//
// A window's *pairs* are the entries below the diagonal of its matrix, row after row. NaN marks a
// pair that has no correlation.
#pragma once

#include "powmap/detail/core.hpp"

namespace powmap::detail {

template <class T>
struct Windows {
  View<T> series;
  Index rows;   // in a window
  Index least;  // rows that a pair must share
  Index count;
  const Index* starts;
  const bool* included;  // count × K. These series vary in the window, and have `least` rows there.
};

// Each window's mapped pairs, and the mean of its unmapped ones.
template <class T>
void map_windows(const Windows<T>& windows, double q, T* pairs, double* means,
                 const Control& control);

// For each label below `n_labels`, the mean of each pair over the windows that have that label.
template <class T>
void average_windows(const Windows<T>& windows, const Index* labels, Index n_labels, double* pairs,
                     const Control& control);

}  // namespace powmap::detail
