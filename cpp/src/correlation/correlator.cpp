#include "correlation/correlator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "correlation/pairwise.hpp"
#include "runtime/batch.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {

template <class T>
Correlator<T>::Correlator(Index n, double share)
    : matrix_(n), share_(share), panels_(2 * panel_size()), mean_(matrix_.order()) {}

template <class T>
void Correlator<T>::from_series(View<T> series, const Ranges<T>& ranges,
                                const CorrelationOptions& options, Index first_row, Team& team) {
  ScaledSeries<T> scaled(series, ranges, options.normalize, first_row, matrix_.order());
  from_rows([&scaled](Index t) { return scaled.row(t); }, series.rows, options, team);
  if (options.normalize) return;
  scale_by(scaled.units(), std::numeric_limits<T>::infinity(), team);
  for (Index k = 0; k < matrix_.n(); ++k) {
    if (!std::isfinite(2 * matrix_.diagonal(k))) {
      refuse("The mean square of series ", k, " overflows float", 8 * sizeof(T),
             ". Scale it down.");
    }
  }
}

// The newest row comes first, so that the weight so far is at least 1.
template <class T>
void Correlator<T>::from_rows(const RowSource& source, Index rows,
                              const CorrelationOptions& options, Team& team) {
  const auto by_age = [&](Index age) {
    return WeightedRow{source(rows - 1 - age), weight_at(age, options.halflife)};
  };
  from_weighted(by_age, rows, options.normalize, team);
}

template <class T>
void Correlator<T>::from_weighted(const WeightedRowSource& source, Index rows, bool normalize,
                                  Team& team) {
  const double total = sum_weighted(source, rows, normalize, team);
  if (normalize) {
    normalise(team);
  } else {
    team.for_ranges(matrix_.size(), kEntriesPerTask, [&](Index first, Index last, int) {
      for (Index i = first; i < last; ++i) matrix_.data()[i] /= T(total);
    });
  }
}

template <class T>
bool Correlator<T>::from_resampled(const WeightedRowSource& source, Index rows, Team& team) {
  sum_weighted(source, rows, true, team);
  return !to_unit_diagonal(team);
}

template <class T>
void Correlator<T>::from_factor(const RowSource& source, Index columns, Index lead, Index degrees,
                                bool normalize, Team& team) {
  const double gain = 1 / std::sqrt(double(degrees));
  const auto stage = [&](Index t, T* place) {
    typed_table<T>().stage(source(t), mean_.data(), 0, gain, place, matrix_.order());
  };
  sum_products(columns, lead, stage, team);
  if (normalize) normalise(team);
}

// West's update centres in one stable pass: with W the weight so far and d = x − mean, a row of
// weight w adds d dᵀ·wW/(W + w) to the scatter.
template <class T>
double Correlator<T>::sum_weighted(const WeightedRowSource& source, Index rows, bool centred,
                                   Team& team) {
  const auto& kernel = typed_table<T>();
  double total = 0;
  const auto stage = [&](Index i, T* place) {
    const WeightedRow row = source(i);
    const double step = centred && row.weight > 0 ? row.weight / (total + row.weight) : 0;
    const double gain = std::sqrt(centred ? step * total : row.weight);
    kernel.stage(row.values, mean_.data(), step, gain, place, matrix_.order());
    total += row.weight;
  };
  sum_products(rows, rows, stage, team);
  return total;
}

template <class T>
template <class Stage>
void Correlator<T>::sum_products(Index rows, Index lead, const Stage& stage, Team& team) {
  const Index strips = matrix_.strip_count();
  const Index grain = std::clamp<Index>(strips / 8 / 2 * 2, 2, 32);  // a task's rows stay in cache
  const std::vector<double> zeros(matrix_.order());
  mean_ = zeros;
  team.for_ranges(matrix_.size(), kEntriesPerTask, [&](Index first, Index last, int) {
    std::fill(matrix_.data() + first, matrix_.data() + last, T{0});
  });
  const auto depth = [rows](Index done) { return std::min(kernels::kPanelDepth, rows - done); };
  const auto fill = [&](T* panel, Index done) {
    for (Index i = 0; i < round_up(depth(done), 4); ++i) {
      T* place = panel + i * matrix_.width();
      if (i < depth(done)) {
        stage(done + i, place);
      } else {  // a row of zeros
        typed_table<T>().stage(zeros.data(), mean_.data(), 0, 0, place, matrix_.order());
      }
    }
  };
  const auto multiply = [&](const T* panel, Index done, Index task) {  // the longest rows first
    [[maybe_unused]] const FlushSubnormals flush;
    typed_table<T>().gram(panel, round_up(depth(done), 4), round_up(lead, 4) - done,
                          std::max<Index>(0, strips - (task + 1) * grain), strips - task * grain,
                          matrix_.strips());
  };

  // In a team, one worker fills the next panel while the others multiply this one.
  const Index ahead = team.size() > 1 ? 1 : 0;
  T* panel = panels_.data();
  T* next = panel + ahead * panel_size();
  fill(panel, 0);
  for (Index done = 0; done < rows; done += kernels::kPanelDepth) {
    const Index coming = done + kernels::kPanelDepth;
    team.for_each(ahead + ceil_div(strips, grain), [&](Index task, int) {
      if (task >= ahead) multiply(panel, done, task - ahead);
      if (task < ahead && coming < rows) fill(next, coming);
    });
    if (ahead == 0 && coming < rows) fill(next, coming);
    std::swap(panel, next);
    team.advance(share_ * double(depth(done)) / double(rows));
  }
}

// Multiplies entry (k, l) by factors[k]·factors[l], and keeps it within ±limit.
template <class T>
void Correlator<T>::scale_by(const std::vector<double>& factors, T limit, Team& team) {
  team.for_ranges(matrix_.strip_count(), strips_per_task(matrix_.n()),
                  [&](Index first, Index last, int) {
                    for (Index j = first; j < last; ++j)
                      typed_table<T>().scale(matrix_.strips(), j, factors.data(), limit);
                  });
}

template <class T>
std::optional<Index> Correlator<T>::to_unit_diagonal(Team& team) {
  // Below this, products that were flushed to zero would matter.
  constexpr T kLeastVariance = T(sizeof(T) == 8 ? 1e-280 : 1e-28);
  std::vector<double> factors(matrix_.order());
  std::optional<Index> constant;
  for (Index k = matrix_.n() - 1; k >= 0; --k) {
    if (matrix_.diagonal(k) < kLeastVariance) {
      constant = k;
    } else {
      factors[k] = 1 / std::sqrt(double{matrix_.diagonal(k)});
    }
  }
  scale_by(factors, 1, team);
  for (Index k = 0; k < matrix_.n(); ++k) matrix_.diagonal(k) = 1;
  return constant;
}

template <class T>
void Correlator<T>::normalise(Team& team) {
  if (const auto k = to_unit_diagonal(team)) {
    refuse("The weights leave no variance in series ", *k, ". Use a longer halflife, or drop it.");
  }
}

template <class T>
bool correlation(View<T> series, const CorrelationOptions& options, T* out, const Control& control,
                 Index count, Index step) {
  Job job(control);
  const Index n = series.columns;
  require_above("halflife", options.halflife, 0);
  require_at_least("The number of series (columns)", n, 1);
  require_at_least("The number of observations (rows)", series.rows, options.normalize ? 2 : 1);
  const double flops = n < 64 && count == 1 ? 0 : Correlator<T>::flops(n, series.rows);
  const double result_bytes = double(count) * double(n) * double(n) * sizeof(T);
  Batch<Correlator<T>> batch(job, {count, flops, Correlator<T>::bytes(n), result_bytes},
                             double(count));
  std::atomic<bool> any_gaps = false;
  const auto correlate = [&](Index i, Correlator<T>& correlator, Team& team) {
    View<T> table = series;
    table.data += i * step;
    const Ranges<T> ranges(table, team);
    if (options.gaps && !ranges.finite) {
      any_gaps = true;
      pairwise_correlation(table, options, out + i * n * n, 1, team);
    } else {
      correlator.from_series(table, ranges, options, 0, team);
      write_symmetric(correlator.matrix(), out + i * n * n, team);
    }
  };
  const auto name_the_table = [&](Index i, Correlator<T>& correlator, Team& team) {
    try {
      correlate(i, correlator, team);
    } catch (const std::invalid_argument& error) {
      if (count == 1) throw;
      refuse("Table ", i, " of the stack: ", error.what());
    }
  };
  batch.run(count, name_the_table, n, 1.0);
  return any_gaps;
}

template class Correlator<double>;
template class Correlator<float>;
template bool correlation(View<double>, const CorrelationOptions&, double*, const Control&, Index,
                          Index);
template bool correlation(View<float>, const CorrelationOptions&, float*, const Control&, Index,
                          Index);

}  // namespace powmap::detail
