// Unrelated copies of the data, by the null model of `analyze`: an independent random sign for each
// value of a series without memory, and for each cosine coefficient of one with memory, which is
// prewhitened first.
#include "noise/surrogates.hpp"

#include <algorithm>
#include <optional>

#include "engine/sources/data_source.hpp"
#include "noise/memory.hpp"
#include "noise/standardise.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

constexpr Index kSignsPerWord = 32;

// The rows of one copy at a time.
class SurrogateRows {
 public:
  SurrogateRows(View<float> z, const std::optional<CosineSurrogates>& cosine)
      : z_(z),
        cosine_(cosine),
        copy_(cosine ? cosine->room() : Buffer<float>(0)),
        words_(round_up(ceil_div(z.columns, kSignsPerWord), 2 * kernels::kRandomBlock)) {}

  void draw(kernels::Stream stream, Team& team) {
    stream_ = stream;
    if (cosine_) cosine_->draw(stream, copy_, team);
  }

  void write(Index t, double* row) {
    const Index n = z_.columns;
    if (cosine_) {
      std::fill_n(row, n, 0.0);
      cosine_->add_row(copy_, t, row);
      return;
    }
    stream_.row = t;
    analysis_table().random_words(stream_, ceil_div(n, kSignsPerWord), words_.data());
    table().flip_signs(z_.data + t * z_.row_stride, words_.data(), n, row);
  }

 private:
  View<float> z_;
  const std::optional<CosineSurrogates>& cosine_;
  CosineSurrogates::Copy copy_;
  kernels::Stream stream_{};
  std::vector<std::uint32_t> words_;
};

template <class T>
class SurrogateMembers {
 public:
  SurrogateMembers(PaddedRows shape, SurrogateRows rows, const Members& members)
      : shape_(shape),
        rows_(std::move(rows)),
        values_((shape.has_gaps ? shape.series.rows : 1) * shape.series.row_stride),
        correlator_(shape.series.columns, members.options.halflife, members.blanks) {}

  const Symmetric<T>& draw(kernels::Stream stream, Team& team) {
    rows_.draw(stream, team);
    View<double> series = shape_.series;
    if (!shape_.has_gaps) {
      const auto row = [this](Index t) {
        rows_.write(t, values_.data());
        return values_.data();
      };
      return correlator_.correlate(row, series.rows, nullptr, team);
    }
    for (Index t = 0; t < series.rows; ++t) rows_.write(t, &values_[t * series.row_stride]);
    series.data = values_.data();
    return correlator_.correlate({series, true}, nullptr, team);
  }

 private:
  PaddedRows shape_;
  SurrogateRows rows_;
  std::vector<double> values_;
  DataCorrelator<T> correlator_;
};

class SurrogateSource final : public DataSource {
 public:
  SurrogateSource(View<double> series, const Control& control, Team& team)
      : DataSource(series, team) {
    require_memory(6 * CosineSurrogates::bytes(n_obs(), n_series()));
    standardised_ = Buffer<float>(n_obs() * n_series());
    const std::vector<double> ones(n_obs(), 1);
    standardise(rows().series, ones.data(), standardised_.data(), control);
    if (!find_memory(z(), {}, team).lags.empty())
      cosine_ = CosineSurrogates::prewhitened(z(), team);
  }

  [[nodiscard]] bool has_memory() const override { return cosine_.has_value(); }

  void check(const EnsembleOptions& options) const override {
    DataSource::check(options);
    if (options.n_obs != 0 && options.n_obs != n_obs()) {
      refuse("n_obs is ", options.n_obs, ", but surrogates have the ", n_obs(),
             " rows of their data. Leave n_obs out, or cut the data.");
    }
  }

  [[nodiscard]] MatrixSource<double> members(const Members& members, double) const override {
    return matrices<double>(members);
  }
  [[nodiscard]] MatrixSource<float> members(const Members& members, float) const override {
    return matrices<float>(members);
  }

  void write_population(const EnsembleOptions& /*options*/, const Symmetric<double>& out,
                        Team& team) const override {
    fill_symmetric(out, team, [](Index k, Index l) { return k == l ? 1 : 0; });
  }

 private:
  [[nodiscard]] View<float> z() const {
    return {standardised_.data(), n_obs(), n_series(), n_series(), 1};
  }

  template <class T>
  [[nodiscard]] MatrixSource<T> matrices(const Members& members) const {
    Cost cost = DataCorrelator<T>::cost(rows(), n_obs());
    const int copies = (cosine_ ? 1 : 0) + (rows().has_gaps ? 2 : 0);
    cost.bytes += copies * CosineSurrogates::bytes(n_obs(), n_series());
    return {
        members.options.size, cost, [this, &members] {
          const auto work =
              std::make_shared<SurrogateMembers<T>>(rows(), SurrogateRows(z(), cosine_), members);
          return [work, &options = members.options](Index i, Team& team) -> SampleMatrix<T> {
            return work->draw(variates(options.seed, options.first + i, 0, Variates::kSigns), team);
          };
        }};
  }

  Buffer<float> standardised_{0};
  std::optional<CosineSurrogates> cosine_;
};

}  // namespace

Source surrogates(View<double> series, const Control& control) {
  Job job(control);
  Team team(job, job.threads_for(100 * double(series.rows) * double(series.columns)));
  return Source(std::make_shared<SurrogateSource>(series, control, team));
}

}  // namespace powmap::detail
