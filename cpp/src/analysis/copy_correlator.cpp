// With zeros in the gaps, one product gives Σ w x y for every pair. The sums of w x and w x² of a
// series over the rows of another depend on that one's pattern alone.
#include "analysis/copy_correlator.hpp"

#include <algorithm>
#include <cmath>

#include "noise/dispatch.hpp"

namespace powmap::detail {
namespace {

using kernels::kPanelDepth;

constexpr float kLeastScatter = 1e-5F;  // of the sum of squares: less is rounding

}  // namespace

Index measured_order(const Sampling& sampling, double q) {
  return q == 1 && sampling.patterns == 1 ? std::min(sampling.rows, sampling.n) : sampling.n;
}

CopyCorrelator::CopyCorrelator(const Sampling& sampling, const Adjustment& adjustment, Index order,
                               double share)
    : sampling_(sampling),
      adjustment_(adjustment),
      share_(share),
      width_(typed_table<float>().width),
      order_(round_up(sampling.n, width_)),
      market_(sampling.rows),
      betas_(order_),
      common_(order_),
      own_(order_),
      by_rows_(order < sampling.n),
      products_(by_rows_ ? 0 : order),
      sums_(by_rows_ ? 0 : 2 * sampling.patterns * order_),
      of_rows_(by_rows_ ? order : 0, share) {}

double CopyCorrelator::flops(const Sampling& sampling, Index order) {
  return double(sampling.rows) * double(sampling.n) * (double(order) + 100);
}

double CopyCorrelator::bytes(const Sampling& sampling, Index order) {
  const Index rows = order < sampling.n ? sampling.rows : 2 * sampling.patterns;
  return Correlator<float>::bytes(order) + 4 * BlockBuffer::bytes(sampling.n) +
         double(rows) * double(sampling.n) * sizeof(float);
}

float* CopyCorrelator::panel(Index slot, Index strip) const {
  return panels_.data() + (slot * order_ + strip * width_) * (kPanelDepth + 1);
}

float* CopyCorrelator::sums(Index strip, Index pattern) const {
  return sums_.data() + 2 * (strip * sampling_.patterns + pattern) * width_;
}

const Symmetric<float>& CopyCorrelator::matrix(const Draw& draw, Team& team) {
  if (buffers_.empty()) {  // alone, a thread keeps its one panel in its own cache
    slots_ =
        std::min<Index>(team.size() == 1 ? 1 : 4 * team.size(), Index(sampling_.blocks.size()));
    while (Index(buffers_.size()) < std::min<Index>(team.size(), slots_))
      buffers_.emplace_back(sampling_.n);
    panels_ = Buffer<float>(slots_ * order_ * (kPanelDepth + 1));
  }
  for (Index k = 0; k < sampling_.n; ++k)
    own_[k] = adjustment_.damping == nullptr ? 1 : float(adjustment_.damping[k]);
  if (adjustment_.market != nullptr) regress(draw, team);
  if (by_rows_) {
    correlate_rows(draw, team);
    return of_rows_.matrix();
  }
  sum_products(draw, team);
  normalise(team);
  return products_;
}

template <class Stage, class Gather>
void CopyCorrelator::for_slabs(const Draw& draw, Team& team, const Stage& stage,
                               const Gather& gather) {
  const auto blocks = Index(sampling_.blocks.size());
  for (Index first = 0; first < blocks; first += slots_) {
    const Index count = std::min(slots_, blocks - first);
    const Index workers = std::min(count, Index(buffers_.size()));
    team.for_each(workers, [&](Index worker, int) {
      [[maybe_unused]] const FlushSubnormals flush;
      BlockBuffer& buffer = buffers_[worker];
      for (Index slot = worker; slot < count; slot += workers) {
        const Sampling::Block block = sampling_.blocks[first + slot];
        draw(first + slot, buffer);
        stage(block, kernels::Rows<const float>{buffer.rows.data(), block.depth(), buffer.stride},
              slot);
      }
    });
    gather(first, count);
  }
}

template <class Gather>
void CopyCorrelator::for_panels(const Draw& draw, Team& team, const Gather& gather) {
  const auto stage = [&](Sampling::Block block, kernels::Rows<const float> rows, Index slot) {
    analysis_table().stage_block(rows, order_, &sampling_.roots[block.first], &market_[block.first],
                                 betas_.data(), panel(slot));
  };
  for_slabs(draw, team, stage, gather);
}

// Each beta comes from the rows of its own series.
void CopyCorrelator::regress(const Draw& draw, Team& team) {
  const Index n = sampling_.n;
  std::vector<float> portfolio(adjustment_.market, adjustment_.market + n);
  portfolio.resize(order_);
  std::vector<double> totals(4 * order_);
  const auto stage = [&](Sampling::Block block, kernels::Rows<const float> rows, Index slot) {
    float* const market = &market_[block.first];
    analysis_table().find_market(rows, order_, portfolio.data(), market);
    analysis_table().market_sums(rows, order_, &sampling_.roots[block.first], market, panel(slot));
  };
  for_slabs(draw, team, stage, [&](Index, Index count) {
    for (Index slot = 0; slot < count; ++slot) {
      const float* part = panel(slot);
      for (Index i = 0; i < 4 * order_; ++i) totals[i] += part[i];
    }
  });

  double all_weight = 0;
  double all_squares = 0;
  for (Index t = 0; t < sampling_.rows; ++t) {
    const double root = sampling_.roots[t];
    all_weight += root * root;
    all_squares += root * market_[t] * root * market_[t];
  }
  for (Index k = 0; k < n; ++k) {
    const double weight = totals[k];
    const double squares = totals[order_ + k];
    const double products = totals[2 * order_ + k];
    const double beta = squares > 0 ? products / squares : 0;
    betas_[k] = float(beta);
    if (!adjustment_.with_market) continue;
    const double common = beta * std::sqrt(all_squares / all_weight);
    const double own = std::sqrt(std::max(0.0, totals[3 * order_ + k] - beta * products) / weight);
    const double whole = std::hypot(common, own);
    common_[k] = whole > 0 ? float(common / whole) : 0;
    own_[k] *= whole > 0 ? float(own / whole) : 0;
  }
}

void CopyCorrelator::sum_products(const Draw& draw, Team& team) {
  const Sampling& s = sampling_;
  static_assert(sizeof(Sampling::Run) == 2);
  const auto* runs = reinterpret_cast<const std::uint8_t*>(s.runs.data());
  fill_zeros(products_.data(), products_.size(), team);
  fill_zeros(sums_.data(), 2 * s.patterns * order_, team);
  for_panels(draw, team, [&](Index first, Index count) {
    for_block_rows(products_.strip_count(), team, [&](Index top, Index bottom) {
      for (Index slot = 0; slot < count; ++slot) {
        const Sampling::Block block = s.blocks[first + slot];
        typed_table<float>().gram(panel(slot), round_up(block.depth(), 4), kPanelDepth, top, bottom,
                                  products_.strips());
        for (Index j = top; j < bottom; ++j) {
          analysis_table().add_run_sums(panel(slot, j), &s.roots[block.first], block.depth(), runs,
                                        &s.first_run[(first + slot) * s.patterns], s.patterns,
                                        sums(j, 0));
        }
      }
    });
    team.advance(share_ * double(count) / double(s.blocks.size()));
  });
}

void CopyCorrelator::normalise(Team& team) {
  const Sampling& s = sampling_;
  const Index b = width_;
  const Index strips = products_.strip_count();
  // The two sums become Σ w x/√Σ w and the factor that makes the scatter 1.
  team.for_ranges(strips, strips_per_task(s.patterns), [&](Index first, Index last, int) {
    for (Index k = first * b; k < std::min(s.n, last * b); ++k) {
      const float* shared_roots = &s.shared_roots[s.pattern[k] * s.patterns];
      float* sum = sums(k / b, 0) + k % b;
      for (Index p = 0; p < s.patterns; ++p, sum += 2 * b) {
        sum[0] *= shared_roots[p];
        const float scatter = sum[b] - sum[0] * sum[0];
        const bool measured = shared_roots[p] > 0 && scatter > kLeastScatter * sum[b];
        sum[b] = measured ? own_[k] / std::sqrt(scatter) : 0;
      }
    }
  });
  team.for_ranges(strips, strips_per_task(s.n), [&](Index first, Index last, int) {
    [[maybe_unused]] const FlushSubnormals flush;
    for (Index j = first; j < last; ++j) {
      const Index columns = std::min(b, s.n - j * b);
      const Index* patterns = &s.pattern[j * b];
      const float* common = &common_[j * b];
      for (Index i = j; i < strips; ++i) {
        for (Index k = i * b; k < std::min(s.n, (i + 1) * b); ++k) {
          float* const row = products_.row(k, j);
          const float* across = sums(j, s.pattern[k]);
          const float* down = sums(i, 0) + (k - i * b);
          const float common_k = common_[k];
          for (Index c = 0; c < columns; ++c) {
            const float* mine = down + 2 * b * patterns[c];
            row[c] =
                (row[c] - across[c] * mine[0]) * (across[b + c] * mine[b]) + common[c] * common_k;
          }
        }
      }
      for (Index c = 0; c < columns; ++c) products_.diagonal(j * b + c) = 1;
    }
  });
}

// With Y the weighted and standardised series, Y Yᵀ has the eigenvalues of Yᵀ Y that are not 0.
void CopyCorrelator::correlate_rows(const Draw& draw, Team& team) {
  const Sampling& s = sampling_;
  const Buffer<float> series(s.n * s.rows);
  for_panels(draw, team, [&](Index first, Index count) {
    team.for_ranges(s.n, 512, [&](Index left, Index right, int) {
      for (Index slot = 0; slot < count; ++slot) {
        const Sampling::Block block = s.blocks[first + slot];
        for (Index k = left; k < right; ++k) {
          const float* column = panel(slot, k / width_) + k % width_;
          float* const out = &series[k * s.rows + block.first];
          for (Index t = 0; t < block.depth(); ++t) out[t] = column[t * width_];
        }
      }
    });
  });
  double weight = 0;
  for (const double root : s.roots) weight += root * root;
  std::vector<double> row(of_rows_.matrix().order());
  const auto standardised = [&](Index k) {
    const float* y = &series[k * s.rows];
    double sum = 0;
    double squares = 0;
    for (Index t = 0; t < s.rows; ++t) {
      sum += double{s.roots[t]} * y[t];
      squares += double{y[t]} * y[t];
    }
    const double mean = sum / weight;
    const double scatter = squares - mean * sum;
    const double scale = scatter > kLeastScatter * squares ? std::sqrt(double(s.n) / scatter) : 0;
    for (Index t = 0; t < s.rows; ++t) row[t] = (y[t] - mean * s.roots[t]) * scale;
    return row.data();
  };
  of_rows_.from_rows(standardised, s.n, {false, {}}, team);
}

}  // namespace powmap::detail
