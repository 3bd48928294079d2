// The compiled entry points, for T = double and float. Not part of the public interface.
//
// They take plain pointers: Eigen aligns and frees its storage according to the compiler flags in
// force, so its objects must not cross into a library that was built with other flags.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "powmap/control.hpp"
#include "powmap/experiment.hpp"
#include "powmap/model.hpp"
#include "powmap/options.hpp"

namespace powmap::detail {

// `count` contiguous n × n matrices, one after another.
template <class T>
struct Stack {
  const T* data;
  Index count;
  Index n;
};

// Throws OutOfMemory unless this many bytes can be had.
void require_memory(double bytes);

// These check their arguments and return the number of rows of the result.
Index result_rows(const SimulationOptions& options);
Index result_rows(const Source& source, const EnsembleOptions& options);
Index result_rows(const RollingOptions& options, Index n_obs);
Index result_columns(const EighOptions& options, Index n);
template <class T>
Index result_columns(const powmap::Measure<T>& measure, const EnsembleOptions& options, Index n);
void require_square(Index rows, Index columns);

Source bootstrap(View<double> series, std::optional<Index> block, const Control& control);
Source surrogates(View<double> series, const Control& control);

// Results are contiguous and row-major, with one column per series.
template <class T>
void simulate(const Model& model, const SimulationOptions& options, T* out, const Control& control);
// For `count` tables, `step` entries apart. Returns whether any has a gap.
template <class T>
bool correlation(View<T> series, const CorrelationOptions& options, T* out, const Control& control,
                 Index count = 1, Index step = 0);
// Between `count` contiguous rows.
template <class T>
void distances(const T* data, Index count, Index length, double* out, const Control& control);
template <class T>
void power_map(Stack<T> matrices, double q, T* out,
               const Control& control);  // out may be the input
template <class T>
void eigenvalues(Stack<T> matrices, T* out, const Control& control);
template <class T>
void eigh(Stack<T> matrices, const EighOptions& options, T* values, T* vectors,
          const Control& control);
CleanReport clean(const double* matrix, Index n, const CleanOptions& options, double* out,
                  const Control& control);
// Measures the members or, if `observed`, the data's own matrix. `out` has an array for each
// measure. Returns the notes.
template <class T>
std::vector<std::string> measure(const Source& source,
                                 const std::vector<powmap::Measure<T>>& measures,
                                 const EnsembleOptions& options, bool observed,
                                 const std::vector<T*>& out, const Control& control);
template <class T>
void rolling_spectra(View<T> series, const RollingOptions& options, T* out, const Control& control);

}  // namespace powmap::detail
