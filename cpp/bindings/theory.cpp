// The functions behind `expected_spectrum`.
#include <cstring>

#include "calls.hpp"
#include "expected/curve.hpp"

namespace powmap::bindings {
namespace {

namespace expected = core::expected;
using Numbers = py::array_t<double, py::array::c_style>;

// `sectors` has a row for each expected::Sector. Returns a row for each expected::Point, at
// `places` or along the whole curve, or None if the iteration fails.
py::object expected_counts(double rows, double slope, const Numbers& sectors,
                           const std::optional<std::vector<double>>& places,
                           const py::object& progress) {
  expected::Coefficients coefficients{rows, slope, std::vector<expected::Sector>(sectors.shape(0))};
  const std::size_t bytes = coefficients.sectors.size() * sizeof(expected::Sector);
  if (std::size_t(sectors.nbytes()) != bytes) throw py::value_error("sectors has the wrong width.");
  std::memcpy(coefficients.sectors.data(), sectors.data(), bytes);
  std::vector<expected::Point> points;
  try {
    run(sectors, 1, progress, [&](auto, const Control& control) {
      points = places ? expected::points_at(coefficients, *places, control)
                      : expected::counting_curve(coefficients, control);
    });
  } catch (const expected::NoConvergence&) {
    return py::none();
  }
  Numbers out({Index(points.size()), Index{3}});
  if (!points.empty()) std::memcpy(out.mutable_data(), points.data(), out.nbytes());
  return std::move(out);
}

}  // namespace

void bind_theory(py::module_& module) { module.def("expected_counts", &expected_counts); }

}  // namespace powmap::bindings
