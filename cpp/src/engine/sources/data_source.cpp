#include "engine/sources/data_source.hpp"

#include <algorithm>
#include <cmath>

#include "correlation/pairwise.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

void require_variation(View<double> series, Team& team) {
  team.for_each(series.columns, [&](Index k, int) {
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    for (Index t = 0; t < series.rows; ++t) {
      const double value = series.data[t * series.row_stride + k * series.column_stride];
      if (std::isinf(value)) {
        refuse("There is an infinity in series ", k, " at row ", t, ". Make it a gap (NaN).");
      }
      low = std::min(low, value);  // both pass over a NaN
      high = std::max(high, value);
    }
    if (low > high || is_constant(low, high))
      refuse("There is no correlation for series ", k, ": it is constant. Drop it.");
  });
}

}  // namespace

template <class T>
Cost DataCorrelator<T>::cost(PaddedRows rows, Index taken) {
  const Index n = rows.series.columns;
  const double pairwise = rows.has_gaps ? 24 * double(n) * double(n) : 0;
  return {Correlator<T>::flops(n, taken) * (rows.has_gaps ? 2 : 1),
          Correlator<T>::bytes(n) + 16 * double(rows.series.rows) + pairwise};
}

template <class T>
const Symmetric<T>& DataCorrelator<T>::correlate(PaddedRows rows, const Index* counts, Team& team) {
  const View<double> series = rows.series;
  const Index n = series.columns;
  if (!rows.has_gaps) {
    const auto row = [series](Index t) { return series.data + t * series.row_stride; };
    return correlate(row, series.rows, counts, team);
  }
  pairwise_.resize(n * n);
  pairwise_correlation(series, {true, halflife_}, pairwise_.data(), 1, team, counts);
  fill_symmetric(correlator_.matrix(), team, [&](Index k, Index l) {
    const double entry = k == l ? 1 : pairwise_[k * n + l];
    if (std::isnan(entry)) *blanks_ = true;
    return std::isnan(entry) ? 0 : entry;
  });
  return correlator_.matrix();
}

template <class T>
const Symmetric<T>& DataCorrelator<T>::correlate(const RowSource& row, Index rows,
                                                 const Index* counts, Team& team) {
  taken_.clear();
  for (Index t = rows - 1; t >= 0; --t) {
    if (counts == nullptr || counts[t] > 0) taken_.push_back(t);
  }
  const auto newest_first = [&](Index i) {
    const Index t = taken_[i];
    const double times = counts == nullptr ? 1 : double(counts[t]);
    return WeightedRow{row(t), times * weight_at(taken_[0] - t, halflife_)};
  };
  if (!correlator_.from_resampled(newest_first, Index(taken_.size()), team)) *blanks_ = true;
  return correlator_.matrix();
}

DataSource::DataSource(View<double> series, Team& team) {
  const Index n = series.columns;
  require_at_least("The number of series (columns)", n, 1);
  require_at_least("The number of observations (rows)", series.rows, 2);
  const Index stride = padded_stride<double>(n);
  require_memory(8 * double(series.rows) * double(stride));
  values_ = Buffer<double>(series.rows * stride);
  const Ranges<double> ranges(series, team);
  rows_ = {{values_.data(), series.rows, n, stride, 1}, !ranges.finite};
  std::optional<ScaledSeries<double>> scaled;
  if (ranges.finite) {
    scaled.emplace(series, ranges, true, 0, stride);
  } else {
    require_variation(series, team);
  }
  for (Index t = series.rows - 1; t >= 0; --t) {
    if (t % 64 == 0) team.checkpoint();
    double* const row = &values_[t * stride];
    if (scaled) {
      std::copy_n(scaled->row(t), stride, row);
      continue;
    }
    for (Index k = 0; k < stride; ++k)
      row[k] = k < n ? series.data[t * series.row_stride + k * series.column_stride] : 0;
  }
}

void DataSource::check(const EnsembleOptions& options) const {
  if (options.n_obs != 0) require_at_least("n_obs", options.n_obs, 2);
  if (options.dof || options.common_dof || options.autocorrelation != 0) {
    refuse(
        "dof, common_dof and autocorrelation shape the rows of a model, and data bring their "
        "own tails and memory. Leave them out, or make a model of the data's matrix.");
  }
}

template <class T>
MatrixSource<T> DataSource::observed(const Members& members) const {
  return {1, DataCorrelator<T>::cost(rows_, n_obs()), [this, &members] {
            const auto work = std::make_shared<DataCorrelator<T>>(
                n_series(), members.options.halflife, members.blanks);
            return [this, work](Index, Team& team) -> SampleMatrix<T> {
              return work->correlate(rows_, nullptr, team);
            };
          }};
}

template class DataCorrelator<double>;
template class DataCorrelator<float>;
template MatrixSource<double> DataSource::observed(const Members&) const;
template MatrixSource<float> DataSource::observed(const Members&) const;

}  // namespace powmap::detail
