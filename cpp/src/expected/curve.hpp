// The solution of the equation along the real axis.
#pragma once

#include <exception>
#include <vector>

#include "expected/equation.hpp"

namespace powmap::detail::expected {

struct NoConvergence : std::exception {};

// Ascending points, between which cubics give the place of every eigenvalue.
std::vector<Point> counting_curve(const Coefficients& coefficients, const Control& control);

// The points at `places`, which is quickest if they ascend.
std::vector<Point> points_at(const Coefficients& coefficients, const std::vector<double>& places,
                             const Control& control);

}  // namespace powmap::detail::expected
