#include "engine/sources/model_sampler.hpp"

#include <algorithm>
#include <vector>

#include "engine/sources/source.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {

ModelSampler::ModelSampler(const Model& model, const SimulationOptions& options)
    : model_(model),
      options_(options),
      count_(variate_count(model)),
      stride_(padded_stride<double>(count_ + kernels::kRandomBlock)),
      variates_(stride_ * (model.root_ ? kBlockRows : 1)),
      block_(model.root_ ? kBlockRows : 0, round_up(model.n_series(), kernels::kWidestBand)) {}

Index ModelSampler::variate_count(const Model& model) {
  return model.root_ ? model.root_->rows.rows() : model.n_factors() + model.n_series();
}

double ModelSampler::bytes(const Model& model) {
  return 8 * double(model.n_series() + model.n_factors()) *
         double(model.root_ ? 2 * kBlockRows : 1);
}

double ModelSampler::flops_per_row(const Model& model) {
  return model.root_ ? double(model.n_series()) * double(variate_count(model)) : 0;
}

Index ModelSampler::lead(const Model& model) {
  return model.root_ && !model.root_->triangular ? variate_count(model) : model.n_factors();
}

template <class Draw>
const double* ModelSampler::combine(Index member, Index t, Index rows, bool triangular,
                                    const Draw& draw) {
  if (!model_.root_) {
    draw(t, variates_.data());
    return apply_loadings();
  }
  const Index first = t - t % kBlockRows;
  if (held_ != std::pair(member, first)) {
    held_ = {member, first};
    const Index count = std::min(kBlockRows, rows - first);
    for (Index i = 0; i < count; ++i) draw(first + i, &variates_[i * stride_]);
    apply_root(triangular ? first : 0, count);
  }
  return block_[t - first];
}

const double* ModelSampler::observation(Index member, Index t) {
  return combine(member, t, options_.n_obs, false, [&](Index row, double* out) {
    const kernels::Stream stream = variates(options_.seed, member, row, Variates::kObservation);
    if (options_.dof) {
      table().students(stream, *options_.dof, count_, out);
    } else {
      table().normals(stream, 0, count_, out);
    }
    if (const auto dof = options_.common_dof) {  // √((ν − 2)/χ²) has a mean square of 1
      const double chi = table().chi(variates(options_.seed, member, row, Variates::kScale), *dof);
      const double scale = std::sqrt(*dof - 2) / chi;
      for (Index k = 0; k < count_; ++k) out[k] *= scale;
    }
  });
}

const double* ModelSampler::bartlett_column(Index member, Index t, Index degrees) {
  return combine(member, t, std::min(degrees, count_), true, [&](Index column, double* out) {
    const auto stream = [&](Variates purpose) {
      return variates(options_.seed, member, column, purpose);
    };
    table().normals(stream(Variates::kBelowDiagonal), column, count_, out);
    std::fill_n(out, column, 0.0);
    out[column] = table().chi(stream(Variates::kDiagonal), double(degrees - column));
  });
}

const double* ModelSampler::apply_loadings() {
  double* series = variates_.data() + model_.n_factors();
  for (const Model::Run run : model_.own_) {
    for (Index k = run.first; k < run.last; ++k) series[k] *= run.coefficient;
  }
  for (const Model::Run run : model_.shared_) {
    const double common = run.coefficient * variates_[run.factor];
    for (Index k = run.first; k < run.last; ++k) series[k] += common;
  }
  std::fill_n(&variates_[count_], kernels::kRandomBlock, 0.0);
  return series;
}

// The first `zeros` variates of each row are zero, and so is a triangular root below its diagonal.
void ModelSampler::apply_root(Index zeros, Index rows) {
  constexpr Index kColumns = 32;
  const PopulationRoot& root = *model_.root_;
  const Index n = model_.n_series();
  [[maybe_unused]] const FlushSubnormals flush;
  for (Index left = 0; left < n; left += kColumns) {
    const Index width = whole_tiles<double>(std::min(kColumns, n - left));
    const Index depth = (root.triangular ? std::min(left + kColumns, n) : count_) - zeros;
    if (depth > 0) {
      table().f64.multiply({&variates_[zeros], stride_, 1},
                           {root.rows[zeros] + left, depth, root.rows.width()}, width, false,
                           {block_[0] + left, rows, block_.width()});
    } else {
      for (Index i = 0; i < rows; ++i) std::fill_n(block_[i] + left, width, 0.0);
    }
  }
}

Index result_rows(const SimulationOptions& options) {
  require_at_least("n_obs", options.n_obs, 1);
  require_above("dof", options.dof, 2);
  require_above("common_dof", options.common_dof, 2);
  if (!(std::abs(options.autocorrelation) < 1)) {
    refuse("autocorrelation must lie between -1 and 1, but it is ", options.autocorrelation, ".");
  }
  return options.n_obs;
}

template <class T>
void simulate(const Model& model, const SimulationOptions& options, T* out,
              const Control& control) {
  Job job(control);
  const Index rows = result_rows(options);
  const Index n = model.n_series();
  const double entries = double(rows) * double(n);
  Team team(job,
            job.threads_for(150 * entries + double(rows) * ModelSampler::flops_per_row(model)));
  require_memory(entries * sizeof(T) + team.size() * ModelSampler::bytes(model));
  std::vector<ModelSampler> samplers;
  samplers.reserve(team.size());
  for (int i = 0; i < team.size(); ++i) samplers.emplace_back(model, options);
  const Index grain = round_up(1 + kEntriesPerTask / n, ModelSampler::kBlockRows);
  team.for_ranges(rows, grain, [&](Index first, Index last, int worker) {
    for (Index t = first; t < last; ++t)
      std::copy_n(samplers[worker].observation(0, t), n, out + t * n);
    team.advance(double(last - first) / double(rows));
  });
  if (options.autocorrelation == 0) return;
  std::vector<double> state(n);
  for (Index t = 0; t < rows; ++t) {
    if (t % grain == 0) team.checkpoint();
    autoregress(options.autocorrelation, t == 0, out + t * n, state.data(), n);
    std::copy(state.begin(), state.end(), out + t * n);
  }
}

template void simulate(const Model&, const SimulationOptions&, double*, const Control&);
template void simulate(const Model&, const SimulationOptions&, float*, const Control&);

}  // namespace powmap::detail
