#include "mixer.hpp"

#include <algorithm>
#include <vector>

#include "powmap/detail/core.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/errors.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {
namespace {

enum class Purpose : std::uint8_t { kObservation, kBelowDiagonal, kDiagonal };

kernels::Stream stream(std::uint64_t seed, Index member, Index row, Purpose purpose) {
  return {seed, std::uint64_t(row), std::uint32_t(member), std::uint8_t(purpose)};
}

}  // namespace

Mixer::Mixer(const Model& model, std::uint64_t seed, std::optional<double> dof)
    : model_(model),
      seed_(seed),
      dof_(dof),
      count_(model.n_factors() + model.n_series()),
      sources_(count_ + kernels::kRandomBlock) {}

const double* Mixer::observation(Index member, Index t) {
  const kernels::Stream row = stream(seed_, member, t, Purpose::kObservation);
  if (dof_) {
    table().students(row, *dof_, count_, sources_.data());
  } else {
    table().normals(row, 0, count_, sources_.data());
  }
  return mix();
}

const double* Mixer::bartlett_column(Index member, Index t, Index degrees) {
  table().normals(stream(seed_, member, t, Purpose::kBelowDiagonal), t, count_, sources_.data());
  std::fill_n(sources_.data(), t, 0.0);
  sources_[t] = table().chi(stream(seed_, member, t, Purpose::kDiagonal), double(degrees - t));
  return mix();
}

const double* Mixer::mix() {
  double* series = sources_.data() + model_.n_factors();
  for (const Model::Run run : model_.own_) {
    for (Index k = run.first; k < run.last; ++k) series[k] *= run.coefficient;
  }
  for (const Model::Run run : model_.shared_) {
    const double common = run.coefficient * sources_[run.factor];
    for (Index k = run.first; k < run.last; ++k) series[k] += common;
  }
  std::fill_n(&sources_[count_], kernels::kRandomBlock, 0.0);
  return series;
}

Index result_rows(const SimulationOptions& options) {
  require_at_least("n_obs", options.n_obs, 1);
  require_above("dof", options.dof, 2);
  return options.n_obs;
}

template <class T>
void simulate(const Model& model, const SimulationOptions& options, T* out,
              const Control& control) {
  Job job(control);
  const Index rows = result_rows(options);
  const Index n = model.n_series();
  const double entries = double(rows) * double(n);
  Team team(job, job.threads_for(150 * entries));
  require_memory(entries * sizeof(T) + team.size() * Mixer::bytes(model));
  std::vector<Mixer> mixers;
  mixers.reserve(team.size());
  for (int i = 0; i < team.size(); ++i) mixers.emplace_back(model, options.seed, options.dof);
  team.for_ranges(rows, 1 + (1 << 15) / n, [&](Index first, Index last, int worker) {
    for (Index t = first; t < last; ++t)
      std::copy_n(mixers[worker].observation(0, t), n, out + t * n);
    team.advance(double(last - first) / double(rows));
  });
}

template void simulate(const Model&, const SimulationOptions&, double*, const Control&);
template void simulate(const Model&, const SimulationOptions&, float*, const Control&);

}  // namespace powmap::detail
