// The parts of Python's `clean` that the public interface lacks. All arrays are contiguous.
#pragma once

#include "powmap/control.hpp"
#include "powmap/options.hpp"

namespace powmap::detail {

// `count` × n numbers Z with ZᵀZ = C, or none. With them, the factors come from the smaller Z Zᵀ
// and must be fewer than `count`, and C is taken to be a correlation matrix unchecked.
struct Root {
  const double* rows;
  Index count;
};

// `edge` is the largest eigenvalue of noise, if not Marchenko and Pastur's.
CleanReport clean(const double* matrix, Index n, Root root, std::optional<double> edge,
                  const CleanOptions& options, double* out, const Control& control);

// Splits C = b bᵀ + D R D for the market's loadings b, and replaces each R_kl by the mean between
// the branches of k and l in a tree of average linkage. Moves `out` that way by `share`.
void blend_tree(const double* matrix, Index n, const double* market, double share, double* out,
                const Control& control);

// The share of a variance that no factor may take.
inline constexpr double kLeastOwnVariance = 1e-3;

}  // namespace powmap::detail
