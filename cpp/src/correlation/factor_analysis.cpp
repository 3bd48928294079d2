// The EM algorithm for factor analysis, on the entries that are there. Rows with the same gaps
// share one inverse, and so do all series without gaps.
#include "correlation/factor_analysis.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>

#include "matrices/dense.hpp"
#include "powmap/detail/core.hpp"

namespace powmap::detail {
namespace {

constexpr double kSettled = 1e-4;   // a step's mean square, over the sampling variance
constexpr double kLeastOwn = 1e-4;  // keeps a twin from getting infinite weight
constexpr double kPriorRows = 2;    // the weight of the typical series in a young one's variance
constexpr double kRidge = 1e-9;
constexpr Index kGrain = 32;

using Vector = std::vector<double>;

// A small symmetric or lower triangular matrix is packed: row i starts here, and ends at (i, i).
constexpr Index packed(Index i) { return i * (i + 1) / 2; }

double dot(const double* a, const double* b, Index n) {
  return std::inner_product(a, a + n, b, 0.0);
}

void add_multiple(double factor, const double* x, Index n, double* sum) {
  for (Index i = 0; i < n; ++i) sum[i] += factor * x[i];
}

void add_outer(double factor, const double* x, Index n, double* sum) {
  for (Index i = 0; i < n; ++i) add_multiple(factor * x[i], x, i + 1, sum + packed(i));
}

// A + ridge·I = R Rᵀ, for a packed A.
class Cholesky {
 public:
  Cholesky(Vector matrix, Index n) : root_(std::move(matrix)), n_(n) {
    for (Index i = 0; i < n; ++i) {
      double* const row = &root_[packed(i)];
      forward(row, i);
      row[i] = std::sqrt(std::max(row[i] - dot(row, row, i), 0.0) + kRidge);
    }
  }

  // x ← A⁻¹ x
  void solve(double* x) const {
    forward(x, n_);
    for (Index i = n_ - 1; i >= 0; --i) {
      x[i] /= root_[packed(i) + i];
      add_multiple(-x[i], &root_[packed(i)], i, x);
    }
  }

  // x ← Rᵀ x
  void turn(double* x) const {
    for (Index i = 0; i < n_; ++i) {
      add_multiple(x[i], &root_[packed(i)], i, x);
      x[i] *= root_[packed(i) + i];
    }
  }

  // A⁻¹ = Σ x_iᵀ x_i over the rows x_i of R⁻¹. It is written whole.
  void invert(double* out) const {
    Vector rows(packed(n_));
    Vector sum(packed(n_));
    for (Index i = 0; i < n_; ++i) {
      const double* const root = &root_[packed(i)];
      double* const row = &rows[packed(i)];
      for (Index j = 0; j < i; ++j) add_multiple(-root[j] / root[i], &rows[packed(j)], j + 1, row);
      row[i] = 1 / root[i];
      add_outer(1, row, i + 1, sum.data());
    }
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j <= i; ++j) out[i * n_ + j] = out[j * n_ + i] = sum[packed(i) + j];
    }
  }

 private:
  void forward(double* x, Index n) const {
    for (Index i = 0; i < n; ++i)
      x[i] = (x[i] - dot(&root_[packed(i)], x, i)) / root_[packed(i) + i];
  }

  Vector root_;
  Index n_;
};

struct Gaps {
  template <class T>
  explicit Gaps(const FactorProblem<T>& problem)
      : pattern(problem.rows), place(problem.series, -1) {
    std::map<std::vector<Index>, Index> seen;
    std::vector<Index> missing;
    for (Index t = 0; t < problem.rows; ++t) {
      missing.clear();
      for (Index k = 0; k < problem.series; ++k) {
        if (std::isnan(problem.z[t * problem.series + k])) missing.push_back(k);
      }
      const auto [found, fresh] = seen.try_emplace(missing, Index(rows.size()));
      pattern[t] = found->second;
      if (fresh) rows.emplace_back();
      rows[pattern[t]].push_back(t);
      for (const Index k : missing) {
        if (place[k] < 0) place[k] = holed++;
      }
    }
    present.assign(rows.size() * problem.series, 1);
    for (const auto& [series, p] : seen) {
      for (const Index k : series) present[p * problem.series + k] = 0;
    }
  }

  std::vector<Index> pattern;            // of each row
  std::vector<std::vector<Index>> rows;  // of each pattern
  std::vector<std::uint8_t> present;     // patterns × series
  std::vector<Index> place;              // of each series among those with gaps, or −1
  Index holed = 0;                       // how many those are
};

template <class T>
class Fitter {
 public:
  Fitter(const FactorProblem<T>& problem, const Gaps& gaps, Team& team)
      : problem_(problem),
        gaps_(gaps),
        team_(team),
        n_(problem.series),
        r_(problem.factors),
        patterns_(Index(gaps.rows.size())),
        noise_(1 / problem.n_obs),
        known_(problem.z),
        shares_(n_),
        squares_(n_),
        present_(patterns_ * gaps.holed),
        by_row_(problem.rows, r_),
        by_series_(n_, r_),
        by_pattern_(patterns_, packed(r_)),
        by_holed_(gaps.holed, packed(r_)) {
    read_series();
  }

  FactorFit run() {
    fit_ = {Vector(n_ * r_), Vector(n_),    Vector(problem_.rows * r_),
            gaps_.pattern,   gaps_.present, Vector(patterns_ * r_ * r_)};
    for (Index k = 0; k < n_; ++k) {
      fit_.own[k] = shares_[k] > 0 ? squares_[k] / shares_[k] : 1;
      std::copy_n(problem_.directions + k * r_, r_, by_series_[k]);
    }
    multiply<T>({known_, n_, 1}, by_series_, by_row_, team_);
    for (Index t = 0; t < problem_.rows; ++t) std::copy_n(by_row_[t], r_, scores(t));
    for (int step = 0; step < problem_.most_steps; ++step) {
      Vector change = fit_.own;
      regress();
      find_scores();
      add_multiple(-1, fit_.own.data(), n_, change.data());
      if (dot(change.data(), change.data(), n_) < kSettled * noise_ * double(n_)) break;
    }
    return std::move(fit_);
  }

 private:
  // The typical loadings, and the variance about them.
  struct Prior {
    Vector mean;
    Vector spread;
  };

  double* loadings(Index k) { return fit_.loadings.data() + k * r_; }
  double* scores(Index t) { return fit_.scores.data() + t * r_; }
  double* posterior(Index p) { return fit_.posterior.data() + p * r_ * r_; }

  template <class Task>
  void for_all(Index count, const Task& task) {
    team_.for_ranges(count, kGrain, [&](Index first, Index last, int) {
      for (Index i = first; i < last; ++i) task(i);
    });
  }

  void read_series() {
    if (gaps_.holed > 0) {  // a gap then adds nothing to any sum
      known_ = zeroed_.emplace(problem_.rows * n_).data();
      for_all(problem_.rows, [&](Index t) {
        std::transform(problem_.z + t * n_, problem_.z + (t + 1) * n_, &(*zeroed_)[t * n_],
                       [](T x) { return std::isnan(x) ? 0 : x; });
      });
    }
    for (Index p = 0; p < patterns_; ++p) {
      double share = 0;
      for (const Index t : gaps_.rows[p]) {
        const double weight = problem_.weights[t];
        const T* const row = known_ + t * n_;
        for (Index k = 0; k < n_; ++k) squares_[k] += weight * row[k] * row[k];
        share += weight;
      }
      for (Index k = 0; k < n_; ++k) {
        if (gaps_.present[p * n_ + k] == 0) continue;
        shares_[k] += share;
        if (gaps_.place[k] >= 0) present_[p * gaps_.holed + gaps_.place[k]] = 1;
      }
    }
  }

  // Sets by_series_ to Σ w z f and by_holed_ to Σ w E[f fᵀ], each over a series' own rows, and
  // returns the latter for all rows.
  Vector sum_moments() {
    team_.for_ranges(patterns_, 4, [&](Index first, Index last, int) {
      for (Index p = first; p < last; ++p) {
        double share = 0;
        std::fill_n(by_pattern_[p], packed(r_), 0.0);
        for (const Index t : gaps_.rows[p]) {
          const double weight = problem_.weights[t];
          for (Index i = 0; i < r_; ++i) by_row_[t][i] = T(weight * scores(t)[i]);
          add_outer(weight, scores(t), r_, by_pattern_[p]);
          share += weight;
        }
        for (Index i = 0; i < r_; ++i)
          add_multiple(share, posterior(p) + i * r_, i + 1, by_pattern_[p] + packed(i));
      }
    });
    multiply<T>({known_, 1, n_}, by_row_, by_series_, team_);
    multiply<double>({present_.data(), 1, gaps_.holed}, by_pattern_, by_holed_, team_);
    Vector whole(packed(r_));
    for (Index p = 0; p < patterns_; ++p) add_multiple(1, by_pattern_[p], packed(r_), whole.data());
    return whole;
  }

  // Regresses each series on the factors. In the rows that it lacks, the typical series stands in.
  void regress() {
    const Vector whole = sum_moments();
    const Cholesky shared(whole, r_);
    Vector left(n_);            // the sum of squares that the factors leave
    for_all(n_, [&](Index k) {  // exact without gaps, and good enough for the prior with them
      for (Index i = 0; i < r_; ++i) loadings(k)[i] = by_series_[k][i] / (shares_[k] + 1e-300);
      shared.solve(loadings(k));
      left[k] = squares_[k] - std::inner_product(loadings(k), loadings(k) + r_, by_series_[k], 0.0);
    });
    const Prior prior = typical_loadings(whole);
    for_all(n_, [&](Index k) {
      if (gaps_.place[k] >= 0) left[k] = regress_holed(k, prior);
      shared.turn(loadings(k));  // giving f a unit covariance at every step saves most steps
    });
    const double typical = std::accumulate(left.begin(), left.end(), 0.0) /
                           std::accumulate(shares_.begin(), shares_.end(), 0.0);
    for (Index k = 0; k < n_; ++k) {
      const double weight = kPriorRows * lacking(k);
      fit_.own[k] = std::max((left[k] + weight * typical) / (shares_[k] + weight), kLeastOwn);
    }
  }

  // The weight of one row, times the share of the rows that the series lacks.
  [[nodiscard]] double lacking(Index k) const { return noise_ * std::max(1 - shares_[k], 0.0); }

  Prior typical_loadings(const Vector& whole) {
    const double total = std::accumulate(shares_.begin(), shares_.end(), 0.0);
    Prior prior{Vector(r_), Vector(r_)};
    for (Index k = 0; k < n_; ++k)
      add_multiple(shares_[k] / total, loadings(k), r_, prior.mean.data());
    for (Index i = 0; i < r_; ++i) {
      // Few series make a vague prior.
      prior.spread[i] = 1 / (double(n_ * r_) * (whole[packed(i) + i] + kRidge));
      for (Index k = 0; k < n_; ++k) {
        const double deviation = loadings(k)[i] - prior.mean[i];
        prior.spread[i] += shares_[k] / total * deviation * deviation;
      }
    }
    return prior;
  }

  // Returns the sum of squares that is left.
  double regress_holed(Index k, const Prior& prior) {
    const double* const moments = by_holed_[gaps_.place[k]];
    double* const slopes = loadings(k);
    Vector system(moments, moments + packed(r_));
    for (Index i = 0; i < r_; ++i) {
      const double weight = lacking(k) * fit_.own[k] / prior.spread[i];
      system[packed(i) + i] += weight;
      slopes[i] = by_series_[k][i] + weight * prior.mean[i];
    }
    Cholesky(std::move(system), r_).solve(slopes);
    double left = squares_[k];
    for (Index i = 0; i < r_; ++i) {
      const double* const row = moments + packed(i);
      left += slopes[i] * (2 * dot(row, slopes, i) + row[i] * slopes[i] - 2 * by_series_[k][i]);
    }
    return std::max(left, 0.0);
  }

  // posterior = (I + Σ l lᵀ/own)⁻¹ and scores = posterior·Σ l z/own, over the series that a row
  // has.
  void find_scores() {
    Vector complete(packed(r_));
    for (Index i = 0; i < r_; ++i) complete[packed(i) + i] = 1;
    for (Index k = 0; k < n_; ++k) {
      const double weight = 1 / fit_.own[k];
      for (Index i = 0; i < r_; ++i) by_series_[k][i] = T(weight * loadings(k)[i]);
      const Index place = gaps_.place[k];
      if (place >= 0) std::fill_n(by_holed_[place], packed(r_), 0.0);
      add_outer(weight, loadings(k), r_, place >= 0 ? by_holed_[place] : complete.data());
    }
    multiply<double>({present_.data(), gaps_.holed, 1}, by_holed_, by_pattern_, team_);
    for_all(patterns_, [&](Index p) {
      Vector information = complete;
      if (gaps_.holed > 0) add_multiple(1, by_pattern_[p], packed(r_), information.data());
      Cholesky(std::move(information), r_).invert(posterior(p));
    });
    multiply<T>({known_, n_, 1}, by_series_, by_row_, team_);
    for_all(problem_.rows, [&](Index t) {
      std::fill_n(scores(t), r_, 0.0);
      for (Index i = 0; i < r_; ++i)
        add_multiple(by_row_[t][i], posterior(gaps_.pattern[t]) + i * r_, r_, scores(t));
    });
  }

  const FactorProblem<T>& problem_;
  const Gaps& gaps_;
  Team& team_;
  Index n_;
  Index r_;
  Index patterns_;
  double noise_;  // the weight of one row
  std::optional<Buffer<T>> zeroed_;
  const T* known_;
  Vector shares_;   // Σ w and
  Vector squares_;  // Σ w z² over each series' rows
  Vector present_;  // patterns × series with gaps
  Dense<T> by_row_;
  Dense<T> by_series_;
  Dense<double> by_pattern_;
  Dense<double> by_holed_;
  FactorFit fit_;
};

}  // namespace

template <class T>
FactorFit fit_factors(const FactorProblem<T>& problem, const Control& control) {
  Job job(control);
  const Gaps gaps(problem);
  const auto rows = double(problem.rows);
  const auto series = double(problem.series);
  const auto factors = double(problem.factors);
  const auto patterns = double(gaps.rows.size());
  const auto holed = double(gaps.holed);
  require_memory((holed > 0 ? rows * series * sizeof(T) : 0) +
                 8 * (patterns * holed + (2 * patterns + holed) * factors * factors));
  Team team(job, job.threads_for(4 * rows * series * (factors + 8)));
  return Fitter<T>(problem, gaps, team).run();
}

template FactorFit fit_factors(const FactorProblem<double>&, const Control&);
template FactorFit fit_factors(const FactorProblem<float>&, const Control&);

}  // namespace powmap::detail
