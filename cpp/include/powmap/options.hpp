/// What to compute. Set fields by name: more may be added at the end.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "powmap/control.hpp"

namespace powmap {

struct SimulationOptions {
  Index n_obs = 0;  ///< T
  std::uint64_t seed = 0;
  /// Makes η and ε Student-t with this many degrees of freedom (above 2) and unit variance.
  std::optional<double> dof;
  /// Makes each row multivariate Student-t (above 2): one random scale for all its series.
  std::optional<double> common_dof = std::nullopt;
  /// φ in (−1, 1) makes the rows AR(1): x_t = φ·x_{t−1} + √(1 − φ²)·(a row as above).
  double autocorrelation = 0;
};

struct CorrelationOptions {
  /// Pearson's matrix if true; else XᵀX/T, neither centred nor rescaled.
  bool normalize = true;
  /// Gives row t of T the weight 2^(−(T − 1 − t)/halflife).
  std::optional<double> halflife;
  /// Takes NaN for a gap, and each entry from the rows that both series have. Where those are too
  /// few, or a series is constant on them, the entry is NaN. If false, a NaN is refused.
  bool gaps = false;
};

struct EighOptions {
  /// Only this many of the largest eigenvalues, at a cost that falls with their number.
  std::optional<Index> top;
};

struct CleanOptions {
  double n_obs = 0;  ///< T, or its effective number if the rows were weighted
  /// By default 1 plus the share of the remainder that is noise, or 1.5 if `factors` is 0.
  std::optional<double> q;
  /// How many principal components to keep. By default, those above the noise band.
  std::optional<Index> factors;
};

/// What `clean` chose and did.
struct CleanReport {
  double q = 0;
  Index factors = 0;
  std::vector<double> loadings;  ///< K × factors, row after row, the largest factor first
  Index raised_variances = 0;    ///< series to which the factors left under 0.1% of their variance
  Index raised_eigenvalues = 0;  ///< of the mapped remainder, which were below `floor`
  double floor = 0;
};

struct EnsembleOptions {
  Index n_obs = 0;             ///< T; for a source made of data, 0 means their rows
  std::vector<double> q{1.0};  ///< every power maps the same matrices
  Index size = 25;             ///< the number of members
  std::uint64_t seed = 0;
  /// The number of the first member. Member i depends on (seed, i) alone, so an ensemble can be
  /// computed in ranges. Members are numbered below 2³².
  Index first = 0;
  bool normalize = false;          ///< as in CorrelationOptions; data always give Pearson's
  std::optional<double> halflife;  ///< as in CorrelationOptions
  std::optional<double> dof;       ///< as in SimulationOptions
  std::optional<double> common_dof = std::nullopt;  ///< as in SimulationOptions
  double autocorrelation = 0;                       ///< as in SimulationOptions
  /// Limits eigenvalues, vectors, overlaps and participation to this many of the largest.
  std::optional<Index> top = std::nullopt;
};

struct RollingOptions {
  Index window = 250;  ///< rows in a window; may be fewer than there are series
  Index step = 5;      ///< window i starts at row i·step
  double q = 1.5;
  std::optional<double> halflife;  ///< as in CorrelationOptions, within each window
};

}  // namespace powmap
