// The functions behind `risk`.
#include <algorithm>
#include <array>
#include <tuple>
#include <vector>

#include "calls.hpp"
#include "risk/paths.hpp"

namespace powmap::bindings {
namespace {

using Values = py::array_t<double, py::array::c_style>;
using Filter = std::array<double, 5>;  // the fields of a VolatilityFilter

core::VolatilityFilter unpack(const Filter& f) { return {f[0], f[1], f[2], f[3], f[4]}; }

// Returns the variances of the moves and of `ahead` more rows, and the filter after the moves.
py::tuple filter_moves(const Filter& start, const Values& moves, Index ahead) {
  Values variances(moves.size() + ahead);
  double* const out = variances.mutable_data();
  const auto end = core::filter_moves(unpack(start), moves.data(), moves.size(), out);
  core::expect_variances(end, ahead, out + moves.size());
  return py::make_tuple(variances,
                        Filter{end.fast_gain, end.slow_gain, end.fast, end.slow, end.long_run});
}

// Returns the derivatives by the squared moves, and by the variance from which all three start.
py::tuple filter_gradient(const Filter& by_end, const Values& by_variances, Index ahead) {
  Values by_squares(by_variances.size() - ahead);
  const auto by_start = core::filter_gradient(unpack(by_end), by_variances.data(),
                                              by_squares.size(), ahead, by_squares.mutable_data());
  return py::make_tuple(by_squares, by_start.fast + by_start.slow + by_start.long_run);
}

// The fields of `Paths` without its sizes, for at least one row. The tuple keeps the arrays alive.
using Simulation =
    std::tuple<Filter, Values, Values, Values, Index, double, double, double, double, double>;

core::Paths unpack(const Simulation& simulation) {
  const auto& [filter, shocks, position_shocks, amounts, horizon, stay, excess, limit, lowest,
               highest] = simulation;
  return {unpack(filter), shocks.size(), amounts.size(), shocks.data(), position_shocks.data(),
          amounts.data(), horizon,       stay,           excess,        limit,
          lowest,         highest};
}

py::array draw_paths(const Simulation& simulation, const Values& scales, int threads,
                     const py::object& progress) {
  const core::Paths paths = unpack(simulation);
  py::array totals = allocate(scales.dtype(), {scales.size()});
  run(totals, threads, progress, [&](auto, const Control& control) {
    core::draw_paths(paths, scales.data(), scales.size(), writable<double>(totals), control);
  });
  return totals;
}

py::array zeros(const std::vector<Index>& shape) {
  py::array array = allocate(py::dtype::of<double>(), shape);
  std::fill_n(writable<double>(array), array.size(), 0.0);
  return array;
}

// Returns the fields of a `PathGradient`, with the three variances for its filter.
py::tuple path_gradient(const Simulation& simulation, const Values& scales, const Values& weights,
                        const py::object& progress) {
  const core::Paths paths = unpack(simulation);
  py::array shocks = zeros({paths.n_rows});
  py::array positions = zeros({paths.n_rows, paths.n_positions});
  py::array amounts = zeros({paths.n_positions});
  core::PathGradient by{writable<double>(shocks), writable<double>(positions),
                        writable<double>(amounts)};
  run(shocks, 1, progress, [&](auto, const Control& control) {
    core::path_gradient(paths, scales.data(), weights.data(), scales.size(), by, control);
  });
  return py::make_tuple(shocks, positions, amounts,
                        std::array{by.filter.fast, by.filter.slow, by.filter.long_run}, by.excess,
                        by.lowest, by.highest, by.log_scale);
}

}  // namespace

void bind_risk(py::module_& module) {
  module.def("filter_moves", &filter_moves);
  module.def("filter_gradient", &filter_gradient);
  module.def("draw_paths", &draw_paths);
  module.def("path_gradient", &path_gradient);
}

}  // namespace powmap::bindings
