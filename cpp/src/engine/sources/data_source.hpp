// What the sources that are made of data share: the series, and Pearson's matrix with gaps.
#pragma once

#include <optional>
#include <vector>

#include "correlation/correlator.hpp"
#include "engine/sources/source.hpp"

namespace powmap::detail {

// Rows padded with zeros to whole strips, and NaN in the gaps. Complete ones are of moderate size.
struct PaddedRows {
  View<double> series;
  bool has_gaps;
};

// Pearson's matrix, in which a pair without a correlation gets 0.
template <class T>
class DataCorrelator {
 public:
  // `blanks` is set if there is such a pair.
  DataCorrelator(Index n, std::optional<double> halflife, std::atomic<bool>* blanks)
      : halflife_(halflife), blanks_(blanks), correlator_(n, 1) {}

  static Cost cost(PaddedRows rows, Index taken);

  // Takes row t counts[t] times, or once if there are no counts.
  const Symmetric<T>& correlate(PaddedRows rows, const Index* counts, Team& team);
  // The same for rows without gaps, which are asked for from the newest on.
  const Symmetric<T>& correlate(const RowSource& row, Index rows, const Index* counts, Team& team);

 private:
  std::optional<double> halflife_;
  std::atomic<bool>* blanks_;
  Correlator<T> correlator_;
  std::vector<double> pairwise_;
  std::vector<Index> taken_;
};

class DataSource : public EnsembleSource {
 public:
  // Copies the series. One that is constant or holds an infinity is refused.
  DataSource(View<double> series, Team& team);

  [[nodiscard]] Index n_series() const final { return rows_.series.columns; }
  [[nodiscard]] Index n_obs() const final { return rows_.series.rows; }
  void check(const EnsembleOptions& options) const override;

  // The data's own matrix.
  template <class T>
  [[nodiscard]] MatrixSource<T> observed(const Members& members) const;

 protected:
  [[nodiscard]] PaddedRows rows() const { return rows_; }

 private:
  Buffer<double> values_{0};
  PaddedRows rows_{};
};

}  // namespace powmap::detail
