// What a source of ensembles must tell. Member i depends on the options and on i alone.
#pragma once

#include <atomic>
#include <cstdint>

#include "engine/sweep.hpp"

namespace powmap::detail {

// The streams of random numbers. Those of `analyze` start at 16. A change would change what a
// saved seed means.
enum class Variates : std::uint8_t {
  kObservation,
  kBelowDiagonal,
  kDiagonal,
  kScale,
  kBlocks,
  kSigns
};

inline kernels::Stream variates(std::uint64_t seed, Index member, Index row, Variates purpose) {
  return {seed, std::uint64_t(row), std::uint32_t(member), std::uint8_t(purpose)};
}

// One call's members: matrix i is member options.first + i.
struct Members {
  EnsembleOptions options;
  // Set if some pair of series had no correlation in a matrix, and was given 0.
  std::atomic<bool>* blanks;
};

class EnsembleSource {
 public:
  EnsembleSource() = default;
  EnsembleSource(const EnsembleSource&) = delete;
  EnsembleSource& operator=(const EnsembleSource&) = delete;
  virtual ~EnsembleSource() = default;

  [[nodiscard]] virtual Index n_series() const = 0;
  [[nodiscard]] virtual Index n_obs() const { return 0; }
  [[nodiscard]] virtual Index block() const { return 0; }
  [[nodiscard]] virtual bool has_memory() const { return false; }

  // Refuses the options that do not apply.
  virtual void check(const EnsembleOptions& options) const = 0;

  // The last argument chooses the precision.
  [[nodiscard]] virtual MatrixSource<double> members(const Members& members, double) const = 0;
  [[nodiscard]] virtual MatrixSource<float> members(const Members& members, float) const = 0;

  // The matrix about which the members scatter.
  virtual void write_population(const EnsembleOptions& options, const Symmetric<double>& out,
                                Team& team) const = 0;
};

}  // namespace powmap::detail
