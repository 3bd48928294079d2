// How the series were observed.
#pragma once

#include <cstdint>
#include <vector>

#include "powmap/detail/core.hpp"

namespace powmap::detail {

// The weights of the rows and the places of the gaps, which all copies share with the data. Series
// that have the same rows have the same pattern.
class Sampling {
 public:
  // At most 128 rows: one or two stretches, within which an exposure is taken to be constant.
  struct Block {
    Index first;
    Index middle;
    Index last;
    [[nodiscard]] Index depth() const { return last - first; }
  };
  // Unbroken rows of a pattern, counted from the start of their block.
  struct Run {
    std::uint8_t first;
    std::uint8_t last;
  };

  // `present` has a row for each pattern. `shared` is the weight of the rows that two patterns
  // share, or 0 if they are too few.
  Sampling(const double* weights, View<bool> present, const double* shared, const Index* pattern,
           Index n);

  Index n;
  Index rows;
  Index patterns;
  std::vector<Index> pattern;  // of each series
  std::vector<Block> blocks;
  std::vector<float> roots;         // of the weights, scaled to suit single precision
  std::vector<float> shared_roots;  // 1/√shared on that scale, or 0
  std::vector<Run> runs;
  std::vector<Index> first_run;  // by block and pattern, with one more at the end
  std::vector<Index> preceding;  // the rows of each pattern before each block
};

}  // namespace powmap::detail
