// The functions behind `risk`.
#include <array>

#include "calls.hpp"
#include "powmap/detail/paths.hpp"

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

// For at least one shock.
py::array draw_paths(const Filter& filter, const Values& shocks, const Values& scales,
                     Index horizon, double stay, double excess, double limit, double lowest,
                     double highest, double capital, int threads, const py::object& progress) {
  py::array totals = allocate(shocks.dtype(), {scales.size()});
  run(totals, threads, progress, [&](auto, const Control& control) {
    core::draw_paths(unpack(filter), shocks.data(), shocks.size(),
                     {horizon, stay, excess, limit, lowest, highest, capital}, scales.data(),
                     scales.size(), writable<double>(totals), control);
  });
  return totals;
}

}  // namespace

void bind_risk(py::module_& module) {
  using py::arg;
  module.def("filter_moves", &filter_moves);
  module.def("draw_paths", &draw_paths, arg("filter"), arg("shocks"), arg("scales"), py::kw_only(),
             arg("horizon"), arg("stay"), arg("excess"), arg("limit"), arg("lowest"),
             arg("highest"), arg("capital"), arg("threads"), arg("progress"));
}

}  // namespace powmap::bindings
