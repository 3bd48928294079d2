// Copies of the data, made a block of rows at a time. A block depends on the seed, the copy and its
// own place alone, so any thread can make it, and can make it again.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "analysis/analysis.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

// A thread's room for one block.
struct BlockBuffer {
  explicit BlockBuffer(Index n);
  static double bytes(Index n) { return 1100 * (double(n) + 64); }

  Index stride;
  std::vector<float> spare;
  std::vector<float> scores;
  std::vector<std::uint32_t> words;
  Buffer<float> rows;  // the result, with NaN in the gaps and zeros beyond the last series
};

using Draw = std::function<void(Index block, BlockBuffer& buffer)>;

// The series themselves.
Draw as_they_are(const Sampling& sampling, const float* z);

// Each series is shuffled in time on its own, which ends every true correlation and keeps its
// distribution. The gaps stay where they are.
class Shuffles {
 public:
  Shuffles(const Sampling& sampling, const float* z, Index copies, std::uint64_t seed, Team& team);
  Draw copy(Index i, Team& team) const;

 private:
  void shuffle(float* series, Index k, Index member) const;
  void draw(Index block, const std::vector<const float*>& series, const std::vector<Index>& turns,
            BlockBuffer& buffer) const;

  const Sampling& sampling_;
  std::uint64_t seed_;
  // Turning a shuffled series of this length by a random step is as good as shuffling it again.
  Index long_enough_;
  std::vector<Index> lengths_;
  Buffer<float> shuffled_;  // a row for each series, without its gaps
};

// Copies with the factors of a null. Each residual keeps its size and its place, so a copy has the
// fat tails, the calm and wild periods and the gaps of the data.
class FactorCopies {
 public:
  FactorCopies(const Sampling& sampling, const NullModel& null, std::uint64_t seed, int round);
  Draw copy(Index i, Team& team) const;

 private:
  [[nodiscard]] kernels::Stream stream(Index copy, Index row, int purpose) const;
  [[nodiscard]] std::shared_ptr<Buffer<float>> spare_room() const;
  void draw_common(Index copy, Index block, BlockBuffer& buffer) const;
  void flip_residuals(Index copy, Index block, BlockBuffer& buffer) const;
  void add_gaussians(Index copy, Index block, BlockBuffer& buffer) const;

  const Sampling& sampling_;
  NullModel null_;
  std::uint64_t seed_;
  int round_;
  Index factors_;
  Index stride_;                      // of a buffer
  std::vector<float> loadings_;       // a padded row for each factor
  std::vector<float> spreads_;        // with padded rows
  std::vector<float> inverse_share_;  // padded
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Buffer<float>>> rooms_;  // that finished copies have left
};

}  // namespace powmap::detail
