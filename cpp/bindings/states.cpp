// The functions behind `market_states`.
#include <algorithm>

#include "calls.hpp"
#include "states/windows.hpp"

namespace powmap::bindings {
namespace {

using Places = py::array_t<Index, py::array::c_style>;
using Flags = py::array_t<bool, py::array::c_style>;

template <class T>
core::ChosenWindows<T> windows(const py::array& series, Index rows, Index least,
                               const Places& starts, const Flags& included, const Flags& silent) {
  return {{view<T>(series), rows, least, {}},
          starts.size(),
          starts.data(),
          included.data(),
          silent.data()};
}

Index pair_count(const py::array& series) { return series.shape(1) * (series.shape(1) - 1) / 2; }

Flags usable_series(const py::array& series, Index rows, Index least, const Places& starts,
                    int threads, const py::object& progress) {
  Flags usable = allocate(py::dtype::of<bool>(), {starts.size(), series.shape(1)});
  run(series, threads, progress, [&](auto zero, const Control& control) {
    core::find_usable(windows<decltype(zero)>(series, rows, least, starts, usable, usable),
                      usable.mutable_data(), control);
  });
  return usable;
}

std::pair<py::array, py::array> map_windows(const py::array& series, Index rows, Index least,
                                            const Places& starts, const Flags& included,
                                            const Flags& silent, double q, int threads,
                                            const py::object& progress) {
  py::array pairs = allocate(series.dtype(), {starts.size(), pair_count(series)});
  py::array means = allocate(py::dtype::of<double>(), {starts.size()});
  run(series, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    core::map_windows(windows<T>(series, rows, least, starts, included, silent), q,
                      writable<T>(pairs), writable<double>(means), control);
  });
  return {pairs, means};
}

py::array average_windows(const py::array& series, Index rows, Index least, const Places& starts,
                          const Flags& included, const Flags& silent, const Places& labels,
                          int threads, const py::object& progress) {
  const Index n_labels = 1 + *std::max_element(labels.data(), labels.data() + labels.size());
  py::array pairs = allocate(py::dtype::of<double>(), {n_labels, pair_count(series)});
  run(series, threads, progress, [&](auto zero, const Control& control) {
    core::average_windows(windows<decltype(zero)>(series, rows, least, starts, included, silent),
                          labels.data(), n_labels, writable<double>(pairs), control);
  });
  return pairs;
}

}  // namespace

void bind_states(py::module_& module) {
  module.def("usable_series", &usable_series);
  module.def("map_windows", &map_windows);
  module.def("average_windows", &average_windows);
}

}  // namespace powmap::bindings
