// Members drawn from a model: through the Bartlett factor where the law is Wishart's, else by rows.
#include <algorithm>
#include <utility>

#include "correlation/correlator.hpp"
#include "engine/sources/model_sampler.hpp"
#include "engine/sources/source.hpp"
#include "runtime/errors.hpp"

namespace powmap {
namespace detail {
namespace {

SimulationOptions rows_of(const EnsembleOptions& options) {
  return {options.n_obs, options.seed, options.dof, options.common_dof, options.autocorrelation};
}

// Only for independent Gaussian rows of equal weight.
bool is_wishart(const EnsembleOptions& options) {
  return !options.halflife && !options.dof && !options.common_dof && options.autocorrelation == 0;
}

template <class T>
class ModelMembers {
 public:
  ModelMembers(const Model& model, const EnsembleOptions& options)
      : model_(model),
        options_(options),
        rows_(model, rows_of(options)),
        correlator_(model.n_series(), 1) {}

  const Symmetric<T>& draw(Index member, Team& team) {
    if (is_wishart(options_)) {
      const Index degrees = options_.n_obs - (options_.normalize ? 1 : 0);  // centring takes one
      correlator_.from_factor([&](Index t) { return rows_.bartlett_column(member, t, degrees); },
                              std::min(degrees, ModelSampler::variate_count(model_)),
                              ModelSampler::lead(model_), degrees, options_.normalize, team);
    } else if (options_.autocorrelation == 0) {
      correlator_.from_rows([&](Index t) { return rows_.observation(member, t); }, options_.n_obs,
                            {options_.normalize, options_.halflife}, team);
    } else {
      std::vector<double> state(correlator_.matrix().order());
      const auto oldest_first = [&](Index t) {
        autoregress(options_.autocorrelation, t == 0, rows_.observation(member, t), state.data(),
                    model_.n_series());
        return WeightedRow{state.data(), weight_at(options_.n_obs - 1 - t, options_.halflife)};
      };
      correlator_.from_weighted(oldest_first, options_.n_obs, options_.normalize, team);
    }
    return correlator_.matrix();
  }

 private:
  const Model& model_;
  const EnsembleOptions& options_;
  ModelSampler rows_;
  Correlator<T> correlator_;
};

}  // namespace

class ModelSource final : public EnsembleSource {
 public:
  explicit ModelSource(Model model) : model_(std::move(model)) {}

  [[nodiscard]] Index n_series() const override { return model_.n_series(); }

  void check(const EnsembleOptions& options) const override {
    require_at_least("n_obs", options.n_obs, options.normalize ? 2 : 1);
    result_rows(rows_of(options));
  }

  [[nodiscard]] MatrixSource<double> members(const Members& members, double) const override {
    return matrices<double>(members.options);
  }
  [[nodiscard]] MatrixSource<float> members(const Members& members, float) const override {
    return matrices<float>(members.options);
  }

  void write_population(const EnsembleOptions& /*options*/, const Symmetric<double>& out,
                        Team& team) const override {
    if (model_.root_) {
      std::copy_n(model_.root_->matrix.data(), out.size(), out.data());
      return;
    }
    // β βᵀ, as the mean product of the factors' columns.
    Correlator<double> products(n_series(), 0);
    std::vector<double> column(out.order());
    auto run = model_.shared_.begin();
    const auto loadings = [&](Index factor) {
      std::fill(column.begin(), column.end(), 0);
      for (; run != model_.shared_.end() && run->factor == factor; ++run)
        std::fill_n(&column[run->first], run->last - run->first, run->coefficient);
      return column.data();
    };
    products.from_factor(loadings, model_.n_factors(), model_.n_factors(), 1, false, team);
    std::copy_n(products.matrix().data(), out.size(), out.data());
    for (Index k = 0; k < n_series(); ++k) out.diagonal(k) = 1;
  }

 private:
  template <class T>
  [[nodiscard]] MatrixSource<T> matrices(const EnsembleOptions& options) const {
    const Index n = n_series();
    const Index most = is_wishart(options) ? n / 3 + ModelSampler::lead(model_) : options.n_obs;
    const Index rows = std::min(options.n_obs, most);
    const Cost cost{
        Correlator<T>::flops(n, rows) + double(rows) * ModelSampler::flops_per_row(model_),
        Correlator<T>::bytes(n) + ModelSampler::bytes(model_)};
    return {options.size, cost, [this, &options] {
              const auto work = std::make_shared<ModelMembers<T>>(model_, options);
              return [work, &options](Index i, Team& team) -> SampleMatrix<T> {
                return work->draw(options.first + i, team);
              };
            }};
  }

  Model model_;
};

}  // namespace detail

Source::Source(const Model& model) : source_(std::make_shared<detail::ModelSource>(model)) {}

}  // namespace powmap
