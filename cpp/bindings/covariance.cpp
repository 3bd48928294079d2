// The functions behind `clean`.
#include "calls.hpp"
#include "powmap/detail/volatility.hpp"

namespace powmap::bindings {
namespace {

using Rows = py::array_t<double, py::array::c_style>;

core::Shape shape(const Rows& rows) { return {rows.shape(0), rows.shape(1)}; }

// For one contiguous float64 matrix.
py::tuple clean(const py::array& matrix, double n_obs, Optional q, std::optional<Index> factors,
                int threads, const py::object& progress) {
  const Index n = stack<double>(matrix).n;
  py::array out = allocate(matrix.dtype(), {n, n});
  powmap::CleanReport report;
  run(out, threads, progress, [&](auto, const Control& control) {
    report = core::clean(stack<double>(matrix).data, n, {n_obs, q, factors}, writable<double>(out),
                         control);
  });
  const py::array_t<double> loadings({n, report.factors}, report.loadings.data());
  return py::make_tuple(out, loadings, report.q, report.raised_variances, report.raised_eigenvalues,
                        report.floor);
}

// The recursions take about as long as a copy, so they keep the GIL.
double forecast_error(const Rows& moves, double decay) {
  return core::forecast_error(moves.data(), shape(moves), decay);
}

// For two arrays of one shape.
py::tuple clip_moves(const Rows& moves, const Rows& squares, double decay, double long_run_weight,
                     double limit, bool relative) {
  Rows clipped_moves({moves.shape(0), moves.shape(1)});
  Rows clipped_squares({moves.shape(0), moves.shape(1)});
  core::clip_moves(moves.data(), squares.data(), shape(moves),
                   {decay, long_run_weight, limit, relative}, clipped_moves.mutable_data(),
                   clipped_squares.mutable_data());
  return py::make_tuple(clipped_moves, clipped_squares);
}

}  // namespace

void bind_covariance(py::module_& module) {
  module.def("clean", &clean);
  module.def("forecast_error", &forecast_error);
  module.def("clip_moves", &clip_moves);
}

}  // namespace powmap::bindings
