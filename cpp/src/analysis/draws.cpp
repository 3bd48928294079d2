#include "analysis/draws.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "noise/dispatch.hpp"
#include "noise/purposes.hpp"
#include "noise/surrogates.hpp"

namespace powmap::detail {
namespace {

using kernels::kPanelDepth;

std::vector<std::uint32_t> random_words(kernels::Stream stream, Index count) {
  std::vector<std::uint32_t> words(round_up(count, 2 * kernels::kRandomBlock));
  analysis_table().random_words(stream, count, words.data());
  return words;
}

Index below(std::uint32_t word, Index bound) { return Index(word * std::uint64_t(bound) >> 32U); }

void copy_rows(const float* z, Index n, Sampling::Block block, float* out, Index stride) {
  for (Index t = block.first; t < block.last; ++t, out += stride) std::copy_n(z + t * n, n, out);
}

}  // namespace

BlockBuffer::BlockBuffer(Index n)
    : stride(padded_stride<float>(n)),
      spare(kPanelDepth * stride),
      words(kPanelDepth / 32 * stride),
      rows(kPanelDepth * stride) {
  std::fill_n(rows.data(), kPanelDepth * stride, 0.0F);
}

Draw as_they_are(const Sampling& sampling, const float* z) {
  return [&sampling, z](Index block, BlockBuffer& buffer) {
    copy_rows(z, sampling.n, sampling.blocks[block], buffer.rows.data(), buffer.stride);
  };
}

Shuffles::Shuffles(const Sampling& sampling, const float* z, Index copies, std::uint64_t seed,
                   Team& team)
    : sampling_(sampling),
      seed_(seed),
      long_enough_(25 * copies),
      lengths_(sampling.n),
      shuffled_(sampling.n * sampling.rows) {
  constexpr Index kAbreast = 16;
  const Index n = sampling.n;
  team.for_ranges(n, kAbreast, [&](Index left, Index right, int) {
    for (Index top = 0; top < sampling.rows; top += kPanelDepth) {
      for (Index k = left; k < right; ++k) {
        float* const series = &shuffled_[k * sampling.rows];
        Index end = lengths_[k];
        for (Index t = top; t < std::min(sampling.rows, top + kPanelDepth); ++t) {
          series[end] = z[t * n + k];
          end += std::isnan(series[end]) ? 0 : 1;
        }
        lengths_[k] = end;
      }
    }
    for (Index k = left; k < right; ++k) {
      if (lengths_[k] >= long_enough_) shuffle(&shuffled_[k * sampling.rows], k, 0);
    }
  });
}

// Fisher and Yates.
void Shuffles::shuffle(float* series, Index k, Index member) const {
  const auto words =
      random_words({seed_, std::uint64_t(k), std::uint32_t(member), kShuffle}, lengths_[k]);
  for (Index t = lengths_[k] - 1; t > 0; --t) std::swap(series[t], series[below(words[t], t + 1)]);
}

Draw Shuffles::copy(Index i, Team& team) const {
  const Index n = sampling_.n;
  const auto words = random_words({seed_, 0, std::uint32_t(i), kTurn}, n);
  std::vector<Index> turns(n);
  std::vector<Index> places(n + 1);  // of the short series, which are shuffled anew
  for (Index k = 0; k < n; ++k) {
    turns[k] = below(words[k], lengths_[k]);
    places[k + 1] = places[k] + (lengths_[k] < long_enough_ ? lengths_[k] : 0);
  }
  const auto fresh = std::make_shared<Buffer<float>>(places[n]);
  std::vector<const float*> series(n);
  team.for_ranges(n, 256, [&](Index first, Index last, int) {
    for (Index k = first; k < last; ++k) {
      series[k] = &shuffled_[k * sampling_.rows];
      if (lengths_[k] >= long_enough_) continue;
      float* const own = fresh->data() + places[k];
      std::copy_n(series[k], lengths_[k], own);
      shuffle(own, k, i);
      series[k] = own;
    }
  });
  return [this, fresh, series = std::move(series), turns = std::move(turns)](
             Index block, BlockBuffer& buffer) { draw(block, series, turns, buffer); };
}

void Shuffles::draw(Index block, const std::vector<const float*>& series,
                    const std::vector<Index>& turns, BlockBuffer& buffer) const {
  const Sampling& s = sampling_;
  const Index width = typed_table<float>().width;
  const Index depth = s.blocks[block].depth();
  const auto start = [&](Index k) {
    const Index place = turns[k] + s.preceding[block * s.patterns + s.pattern[k]];
    return place < lengths_[k] ? place : place - lengths_[k];
  };
  float tile[kernels::kWidestBand * kPanelDepth] = {};
  for (Index left = 0; left < s.n; left += width) {
    for (Index k = left; k < left + width; ++k) {
      float* const out = tile + (k - left) * kPanelDepth;
      if (k >= s.n) {
        std::fill_n(out, depth, 0.0F);
        continue;
      }
      if (const Index coming = k + 4; coming < s.n) {  // too many streams for the processor
        const Index first = start(coming);
        for (Index t = first; t < std::min(first + depth + 15, lengths_[coming]); t += 16)
          __builtin_prefetch(series[coming] + t);
      }
      const Index* first_run = &s.first_run[block * s.patterns + s.pattern[k]];
      Index from = start(k);
      Index t = 0;
      for (Index i = first_run[0]; i < first_run[1]; ++i) {
        std::fill(out + t, out + s.runs[i].first, std::numeric_limits<float>::quiet_NaN());
        for (t = s.runs[i].first; t < s.runs[i].last;) {
          const Index count = std::min(s.runs[i].last - t, lengths_[k] - from);
          std::copy_n(series[k] + from, count, out + t);
          t += count;
          from = from + count < lengths_[k] ? from + count : 0;
        }
      }
      std::fill(out + t, out + depth, std::numeric_limits<float>::quiet_NaN());
    }
    analysis_table().turn_strip(tile, {buffer.rows.data() + left, depth, buffer.stride});
  }
}

FactorCopies::FactorCopies(const Sampling& sampling, const NullModel& null, std::uint64_t seed,
                           int round)
    : sampling_(sampling),
      null_(null),
      seed_(seed),
      round_(round),
      factors_(null.loadings.columns),
      stride_(padded_stride<float>(sampling.n)),
      loadings_(factors_ * stride_),
      inverse_share_(stride_) {
  for (Index k = 0; k < sampling.n; ++k) {
    for (Index f = 0; f < factors_; ++f)
      loadings_[f * stride_ + k] = null.loadings.data[k * factors_ + f];
  }
  if (null.z == nullptr) return;
  std::copy_n(null.inverse_share, sampling.n, inverse_share_.begin());
  const Index width = whole_tiles<float>(factors_);
  const Index rows =
      factors_ * (1 + *std::max_element(null.spread_of, null.spread_of + sampling.rows));
  spreads_.resize(rows * width);
  for (Index i = 0; i < rows; ++i)
    std::copy_n(null.spreads + i * factors_, factors_, &spreads_[i * width]);
}

// Fresh pages would cost as much as the transform.
std::shared_ptr<Buffer<float>> FactorCopies::spare_room() const {
  const std::scoped_lock lock(mutex_);
  if (rooms_.empty()) rooms_.push_back(std::make_unique<Buffer<float>>(null_.residuals->room()));
  Buffer<float>* const room = rooms_.back().release();
  rooms_.pop_back();
  return {room, [this](Buffer<float>* used) {
            std::unique_ptr<Buffer<float>> owned(used);
            const std::scoped_lock again(mutex_);
            rooms_.push_back(std::move(owned));
          }};
}

Draw FactorCopies::copy(Index i, Team& team) const {
  if (const CosineSurrogates* residuals = null_.residuals) {
    const auto drawn = spare_room();
    residuals->draw(stream(i, 0, kSigns), *drawn, team);
    return [this, i, residuals, drawn](Index block, BlockBuffer& buffer) {
      draw_common(i, block, buffer);
      const auto [first, middle, last] = sampling_.blocks[block];
      for (Index t = first; t < last; ++t)
        residuals->add_row(*drawn, t, &buffer.rows[(t - first) * stride_]);
    };
  }
  return [this, i](Index block, BlockBuffer& buffer) {
    draw_common(i, block, buffer);
    if (null_.z == nullptr) {
      add_gaussians(i, block, buffer);
    } else {
      flip_residuals(i, block, buffer);
    }
  };
}

kernels::Stream FactorCopies::stream(Index copy, Index row, int purpose) const {
  return {seed_, std::uint64_t(round_) << 40U | std::uint64_t(row), std::uint32_t(copy),
          std::uint8_t(purpose)};
}

void FactorCopies::draw_common(Index copy, Index block, BlockBuffer& buffer) const {
  const auto multiply = typed_table<float>().multiply;
  const Index r = factors_;
  const Index first = sampling_.blocks[block].first;
  const Index depth = sampling_.blocks[block].depth();
  if (r == 0) {
    std::fill_n(buffer.rows.data(), depth * stride_, 0.0F);
    return;
  }
  std::vector<float> normals;
  if (null_.residuals == nullptr) {
    std::vector<double> drawn(round_up(depth * r, kernels::kRandomBlock));
    table().normals(stream(copy, block, kFactors), 0, depth * r, drawn.data());
    normals.assign(drawn.begin(), drawn.end());
  }
  kernels::Strided<float> factors{normals.empty() ? null_.scores + first * r : normals.data(), r,
                                  1};
  if (null_.z != nullptr) {
    const Index width = whole_tiles<float>(r);
    const Index* spread_of = null_.spread_of + first;
    std::vector<float>& scores = buffer.scores;
    scores.resize(kPanelDepth * width);
    copy_rows(null_.scores, r, sampling_.blocks[block], scores.data(), width);
    for (Index t = 0, end = 0; t < depth; t = end) {
      while (end < depth && spread_of[end] == spread_of[t]) ++end;
      multiply({&normals[t * r], r, 1}, {&spreads_[spread_of[t] * r * width], r, width}, width,
               true, {&scores[t * width], end - t, width});
    }
    factors = {scores.data(), width, 1};
  }
  multiply(factors, {loadings_.data(), r, stride_}, whole_tiles<float>(sampling_.n), false,
           {buffer.rows.data(), depth, stride_});
}

void FactorCopies::flip_residuals(Index copy, Index block, BlockBuffer& buffer) const {
  const auto [first, middle, last] = sampling_.blocks[block];
  const Index order = round_up(sampling_.n, typed_table<float>().width);
  for (const auto& [top, bottom] : {std::pair(first, middle), std::pair(middle, last)}) {
    if (top == bottom) continue;
    copy_rows(null_.z, sampling_.n, {top, top, bottom}, buffer.spare.data(), stride_);
    analysis_table().random_words(stream(copy, top, kSigns), ceil_div(bottom - top, 32) * stride_,
                                  buffer.words.data());
    analysis_table().flip({buffer.spare.data(), bottom - top, stride_}, order,
                          {buffer.words.data(), null_.leverage + top, inverse_share_.data()},
                          {&buffer.rows[(top - first) * stride_], bottom - top, stride_});
  }
}

void FactorCopies::add_gaussians(Index copy, Index block, BlockBuffer& buffer) const {
  const Index n = sampling_.n;
  std::vector<double> normals(round_up(n, kernels::kRandomBlock));
  float* row = buffer.rows.data();
  for (Index t = sampling_.blocks[block].first; t < sampling_.blocks[block].last; ++t) {
    table().normals(stream(copy, t, kResiduals), 0, n, normals.data());
    for (Index k = 0; k < n; ++k) row[k] += null_.own[k] * float(normals[k]);
    row += stride_;
  }
}

}  // namespace powmap::detail
