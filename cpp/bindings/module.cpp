// powmap._core, and its functions on matrices.
#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "calls.hpp"
#include "engine/rolling.hpp"

namespace powmap::bindings {
namespace {

// For one table, or a stack with one leading axis. Also tells if there were gaps.
std::pair<py::array, bool> pairwise_correlation(const py::array& series, bool normalize,
                                                Optional halflife, int threads,
                                                const py::object& progress) {
  std::vector<Index> shape(series.shape(), series.shape() + series.ndim());
  shape[shape.size() - 2] = shape.back();
  const Index count = series.ndim() == 2 ? 1 : shape[0];
  py::array out = allocate(series.dtype(), shape);
  bool gaps = false;
  run(out, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    gaps = core::correlation(view<T>(series), {normalize, halflife, true}, writable<T>(out),
                             control, count, series.strides(0) / Index{sizeof(T)});
  });
  return {out, gaps};
}

py::array distances(const py::array& rows, int threads, const py::object& progress) {
  py::array out = allocate(py::dtype::of<double>(), {rows.shape(0), rows.shape(0)});
  run(rows, threads, progress, [&](auto zero, const Control& control) {
    core::distances(static_cast<const decltype(zero)*>(rows.data()), rows.shape(0), rows.shape(1),
                    writable<double>(out), control);
  });
  return out;
}

py::array power_map(const py::array& matrices, double q, const std::optional<py::array>& target,
                    int threads, const py::object& progress) {
  py::array out =
      target ? *target
             : allocate(matrices.dtype(), {matrices.shape(), matrices.shape() + matrices.ndim()});
  run(out, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    core::power_map(stack<T>(matrices), q, writable<T>(out), control);
  });
  return out;
}

py::array eigenvalues(const py::array& matrices, int threads, const py::object& progress) {
  py::array out =
      allocate(matrices.dtype(), {matrices.shape(), matrices.shape() + matrices.ndim() - 1});
  run(out, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    core::eigenvalues(stack<T>(matrices), writable<T>(out), control);
  });
  return out;
}

std::pair<py::array, py::array> eigh(const py::array& matrices, std::optional<Index> top,
                                     int threads, const py::object& progress) {
  const powmap::EighOptions options{top};
  std::vector<Index> shape(matrices.shape(), matrices.shape() + matrices.ndim());
  core::require_square(shape[shape.size() - 2], shape.back());
  shape.back() = core::result_columns(options, shape.back());
  py::array vectors = allocate(matrices.dtype(), shape);
  shape.erase(shape.end() - 2);
  py::array values = allocate(matrices.dtype(), shape);
  run(values, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    core::eigh(stack<T>(matrices), options, writable<T>(values), writable<T>(vectors), control);
  });
  return {values, vectors};
}

// Also returns which series each window holds. Without `least`, there must be no gap.
std::pair<py::array, py::array> rolling_spectra(const py::array& series, Index window, Index step,
                                                double q, Optional halflife,
                                                std::optional<Index> least, int threads,
                                                const py::object& progress) {
  const powmap::RollingOptions options{window, step, q, halflife};
  const std::vector<Index> shape{core::result_rows(options, series.shape(0)), series.shape(1)};
  py::array out = allocate(series.dtype(), shape);
  py::array included = allocate(py::dtype::of<bool>(), shape);
  std::fill_n(writable<bool>(included), included.size(), true);
  run(out, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    core::rolling_spectra(view<T>(series), options, least.value_or(window), writable<T>(out),
                          least ? writable<bool>(included) : nullptr, control);
  });
  return {out, included};
}

void bind_matrices(py::module_& module) {
  module.attr("__version__") = powmap::version();
  module.def("instruction_set", &powmap::instruction_set,
             "Return the vector instructions in use: baseline, avx2 or avx512.");
  module.def("build", [] {
    return std::string("powmap ") + powmap::version() + " (" + powmap::instruction_set() + ")";
  });
  module.def("default_threads", &powmap::default_threads);
  module.def("require_memory", &core::require_memory);
  module.def("pairwise_correlation", &pairwise_correlation);
  module.def("distances", &distances);
  module.def("power_map", &power_map);
  module.def("eigenvalues", &eigenvalues);
  module.def("eigh", &eigh);
  module.def("rolling_spectra", &rolling_spectra);
}

}  // namespace
}  // namespace powmap::bindings

PYBIND11_MODULE(_core, module) {
  powmap::bindings::bind_matrices(module);
  powmap::bindings::bind_ensembles(module);
  powmap::bindings::bind_analysis(module);
  powmap::bindings::bind_covariance(module);
  powmap::bindings::bind_risk(module);
  powmap::bindings::bind_states(module);
  powmap::bindings::bind_theory(module);
}
