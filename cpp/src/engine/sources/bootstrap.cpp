// The circular block bootstrap of Politis and Romano. The order of a member's rows does not matter
// to its matrix, so each distinct row is taken once, with its count as a weight.
#include <algorithm>
#include <array>
#include <cmath>

#include "engine/sources/block_length.hpp"
#include "engine/sources/data_source.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

class BootstrapSource final : public DataSource {
 public:
  BootstrapSource(View<double> series, std::optional<Index> block, Team& team)
      : DataSource(series, team),
        block_(block ? *block : optimal_block_length(rows().series, team)) {
    require_at_least("block", block_, 1);
    if (block_ >= n_obs()) {
      refuse("block is ", block_, ", but there are only ", n_obs(),
             " rows, so every member would be the same. Shorten it.");
    }
  }

  [[nodiscard]] Index block() const override { return block_; }

  [[nodiscard]] MatrixSource<double> members(const Members& members, double) const override {
    return matrices<double>(members);
  }
  [[nodiscard]] MatrixSource<float> members(const Members& members, float) const override {
    return matrices<float>(members);
  }

  void write_population(const EnsembleOptions& options, const Symmetric<double>& out,
                        Team& team) const override {
    std::atomic<bool> blanks = false;
    DataCorrelator<double> own(n_series(), options.halflife, &blanks);
    std::copy_n(own.correlate(rows(), nullptr, team).data(), out.size(), out.data());
  }

 private:
  template <class T>
  [[nodiscard]] MatrixSource<T> matrices(const Members& members) const {
    const EnsembleOptions& options = members.options;
    const Index drawn = options.n_obs > 0 ? options.n_obs : n_obs();
    const double distinct = -double(n_obs()) * std::expm1(-double(drawn) / double(n_obs()));
    Cost cost = DataCorrelator<T>::cost(rows(), Index(distinct));
    cost.flops += 100 * double(ceil_div(drawn, block_));
    return {options.size, cost, [this, &members, drawn] {
              const auto work = std::make_shared<DataCorrelator<T>>(
                  n_series(), members.options.halflife, members.blanks);
              return [this, &members, drawn, work](Index i, Team& team) -> SampleMatrix<T> {
                const auto counts =
                    draw_counts(members.options.seed, members.options.first + i, drawn, team);
                return work->correlate(rows(), counts.data(), team);
              };
            }};
  }

  // How often each row is among the `drawn`. The last block is cut to fit.
  std::vector<Index> draw_counts(std::uint64_t seed, Index member, Index drawn, Team& team) const {
    constexpr Index kAtOnce = 256;
    const Index rows = n_obs();
    const Index blocks = ceil_div(drawn, block_);
    std::vector<Index> counts(rows);  // at first, their differences
    std::array<double, kAtOnce> uniforms;
    for (Index b = 0; b < blocks; ++b) {
      if (b % kAtOnce == 0) {
        team.checkpoint();
        table().uniforms(variates(seed, member, b / kAtOnce, Variates::kBlocks),
                         std::min(kAtOnce, blocks - b), uniforms.data());
      }
      const Index first = std::min(Index(uniforms[b % kAtOnce] * double(rows)), rows - 1);
      const Index last = first + std::min(block_, drawn - b * block_);
      ++counts[first];
      --counts[last % rows];
      counts[0] += last / rows;
    }
    for (Index t = 1; t < rows; ++t) counts[t] += counts[t - 1];
    return counts;
  }

  Index block_;
};

}  // namespace

Source bootstrap(View<double> series, std::optional<Index> block, const Control& control) {
  Job job(control);
  Team team(job, 1);
  return Source(std::make_shared<BootstrapSource>(series, block, team));
}

}  // namespace powmap::detail
