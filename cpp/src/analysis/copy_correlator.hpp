// Turns a copy, or the data, into the matrix that is tested, in single precision.
#pragma once

#include <vector>

#include "analysis/draws.hpp"
#include "correlation/correlator.hpp"

namespace powmap::detail {

class CopyCorrelator {
 public:
  // `order` is the `measured_order`. The team advances by `share` for each matrix.
  CopyCorrelator(const Sampling& sampling, const Adjustment& adjustment, Index order, double share);

  static double flops(const Sampling& sampling, Index order);
  static double bytes(const Sampling& sampling, Index order);

  // Valid until the next call.
  const Symmetric<float>& matrix(const Draw& draw, Team& team);

 private:
  // Draws a few blocks at a time, and calls stage(block, rows, slot) on each and then
  // gather(first block, count) on them all.
  template <class Stage, class Gather>
  void for_slabs(const Draw& draw, Team& team, const Stage& stage, const Gather& gather);
  template <class Gather>
  void for_panels(const Draw& draw, Team& team, const Gather& gather);

  void regress(const Draw& draw, Team& team);
  void sum_products(const Draw& draw, Team& team);
  void normalise(Team& team);
  void correlate_rows(const Draw& draw, Team& team);

  [[nodiscard]] float* panel(Index slot, Index strip = 0) const;
  [[nodiscard]] float* sums(Index strip, Index pattern) const;

  const Sampling& sampling_;
  Adjustment adjustment_;
  double share_;
  Index width_;
  Index order_;  // the series, padded
  Index slots_ = 0;
  std::vector<BlockBuffer> buffers_;
  Buffer<float> panels_{0};    // one for each slot
  std::vector<float> market_;  // of each row
  std::vector<float> betas_;
  // Entry (k, l) is common[k]·common[l] + own[k]·own[l]·r, where r is the residuals' correlation.
  std::vector<float> common_;
  std::vector<float> own_;
  bool by_rows_;  // then only `of_rows_` has room, and else only the two before it
  Symmetric<float> products_;
  Buffer<float> sums_;  // of each strip over the rows of each pattern
  Correlator<float> of_rows_;
};

}  // namespace powmap::detail
