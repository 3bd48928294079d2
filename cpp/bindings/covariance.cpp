// The functions behind `clean`.
#include "calls.hpp"
#include "correlation/factor_analysis.hpp"
#include "covariance/clean.hpp"
#include "covariance/volatility.hpp"

namespace powmap::bindings {
namespace {

using Rows = py::array_t<double, py::array::c_style | py::array::forcecast>;

core::Shape shape(const Rows& rows) { return {rows.shape(0), rows.shape(1)}; }

// For one contiguous float64 matrix, and a root with as many columns.
py::tuple clean(const py::array& matrix, const std::optional<Rows>& root, double n_obs,
                Optional edge, Optional q, std::optional<Index> factors, int threads,
                const py::object& progress) {
  const Index n = stack<double>(matrix).n;
  const core::Root rows = root ? core::Root{root->data(), root->shape(0)} : core::Root{};
  py::array out = allocate(matrix.dtype(), {n, n});
  powmap::CleanReport report;
  run(out, threads, progress, [&](auto, const Control& control) {
    report = core::clean(stack<double>(matrix).data, n, rows, edge, {n_obs, q, factors},
                         writable<double>(out), control);
  });
  const py::array_t<double> loadings({n, report.factors}, report.loadings.data());
  return py::make_tuple(out, loadings, report.q, report.raised_variances, report.raised_eigenvalues,
                        report.floor);
}

// For two contiguous float64 matrices of one size.
void blend_tree(const py::array& matrix, const Rows& market, double share, py::array out,
                int threads, const py::object& progress) {
  run(out, threads, progress, [&](auto, const Control& control) {
    core::blend_tree(stack<double>(matrix).data, market.size(), market.data(), share,
                     writable<double>(out), control);
  });
}

// For contiguous T × K series, T weights and K × r directions.
py::tuple fit_factors(const py::array& z, const Rows& weights, const Rows& directions, double n_obs,
                      int most_steps, int threads, const py::object& progress) {
  const Index rows = z.shape(0);
  const Index n = z.shape(1);
  const Index r = directions.shape(1);
  if (weights.size() != rows || directions.shape(0) != n)
    throw py::value_error("There must be a weight for each row, and directions for each series.");
  core::FactorFit fit;
  run(z, threads, progress, [&](auto zero, const Control& control) {
    using T = decltype(zero);
    fit = core::fit_factors<T>(
        {view<T>(z).data, weights.data(), directions.data(), rows, n, r, n_obs, most_steps},
        control);
  });
  const Index patterns = Index(fit.present.size()) / n;
  return py::make_tuple(Rows({n, r}, fit.loadings.data()), Rows(n, fit.own.data()),
                        Rows({rows, r}, fit.scores.data()),
                        py::array_t<Index>(rows, fit.pattern.data()),
                        py::array(py::dtype::of<bool>(), {patterns, n}, fit.present.data()),
                        Rows({patterns, r, r}, fit.posterior.data()));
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
  module.def("blend_tree", &blend_tree);
  module.def("fit_factors", &fit_factors);
  module.def("forecast_error", &forecast_error);
  module.def("clip_moves", &clip_moves);
}

}  // namespace powmap::bindings
