// Keep a correlation matrix's large factors, map the rest, and repair what is near singular:
// split C = B Bᵀ + D R D, where R has a unit diagonal, and return B Bᵀ + D map(R) D.
#include "covariance/clean.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "correlation/correlator.hpp"
#include "eigenvalues/cholesky.hpp"
#include "eigenvalues/ends.hpp"
#include "eigenvectors/decomposer.hpp"
#include "matrices/dense.hpp"
#include "matrices/power_map.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

constexpr double kLeastEigenvalue = 1e-2;  // of the mapped remainder, however many rows there are
constexpr double kPaperPower = 1.5;
constexpr double kRounding = 1e-3;  // of entries that were stored with few digits

// B Bᵀ for n × count loadings, symmetric to the last bit. It is made a few rows at a time.
class OuterProduct {
 public:
  OuterProduct(const std::vector<double>& loadings, Index n)
      : loadings_(loadings), count_(Index(loadings.size()) / n), turned_(count_, n), diagonal_(n) {
    for (Index k = 0; k < n; ++k) {
      for (Index f = 0; f < count_; ++f) {
        turned_[f][k] = loadings[k * count_ + f];
        diagonal_[k] += turned_[f][k] * turned_[f][k];
      }
    }
  }

  [[nodiscard]] double diagonal(Index k) const { return diagonal_[k]; }

  // Calls use(k, row k) for every k.
  template <class Use>
  void for_rows(Team& team, const Use& use) const {
    constexpr Index kRows = 6;
    const auto n = Index(diagonal_.size());
    team.for_ranges(n, 8 * kRows, [&](Index first, Index last, int) {
      const Dense<double> rows(kRows, n);
      for (Index top = first; top < last; top += kRows) {
        const Index count = std::min(kRows, last - top);
        table().f64.multiply({loadings_.data() + top * count_, count_, 1},
                             {turned_[0], count_, turned_.width()}, rows.width(), false,
                             {rows[0], count, rows.width()});
        for (Index i = 0; i < count; ++i) use(top + i, rows[i]);
      }
    });
  }

 private:
  const std::vector<double>& loadings_;
  Index count_;
  Dense<double> turned_;
  std::vector<double> diagonal_;
};

// Eigenvalues, ascending, with their vectors as columns.
struct Components {
  Components(Decomposer<double>& reduced, Index count, Team& team)
      : values(count), vectors(reduced.matrix().n() * count) {
    reduced.extract(count, values.data(), vectors.data(), team);
  }
  std::vector<double> values;
  std::vector<double> vectors;
};

class Cleaner {
 public:
  Cleaner(Index n, double edge, double* matrix, Team& team)
      : n_(n), edge_(edge), matrix_(matrix), team_(team), decomposer_(n, 1, 0.5) {}

  CleanReport run(const double* input, Root root, const CleanOptions& options) {
    CleanReport report;
    if (root.rows == nullptr) {
      const double largest = read(input);
      input = matrix_;
      if (options.factors != 0) {
        decomposer_.reduce(largest, team_);
        find_loadings(decomposer_, false, options, report);
      }
    } else if (options.factors != 0) {
      find_loadings(root, options, report);
    }
    const OuterProduct common(report.loadings, n_);
    std::vector<double> own_scale(n_);
    for (Index k = 0; k < n_; ++k) {
      const double own_variance = 1 - common.diagonal(k);
      report.raised_variances += Index{own_variance < kLeastOwnVariance};
      own_scale[k] = std::sqrt(std::max(own_variance, kLeastOwnVariance));
    }
    const double total = take_out(input, common, own_scale);

    // The part of the total that independent series would show as well.
    const double noise = double(n_) * double(n_ - 1) / (options.n_obs - 1);
    const double noise_share = total > noise ? noise / total : 1;
    report.q = options.q.value_or(options.factors == 0 ? kPaperPower : 1 + noise_share);
    map_entries(matrix_, matrix_, n_ * n_, report.q, 0, team_);
    // Clipping at zero would leave portfolios that seem free of risk. The floor grows with the
    // strength of the map and with the standard error of the entries that it bends.
    report.floor =
        std::max(std::min(report.q - 1, 1.0) / std::sqrt(options.n_obs), kLeastEigenvalue);
    report.raised_eigenvalues = raise_eigenvalues(report.floor);
    add_and_normalise(common, own_scale);
    return report;
  }

 private:
  // Leaves the matrix, made symmetric, in both places, and returns its largest magnitude.
  double read(const double* input) {
    const auto largest = read_symmetric<double>({input, 1, n_}, 0, &decomposer_.matrix(), team_);
    for (Index k = 0; k < n_; ++k) {
      if (std::abs(input[k * n_ + k] - 1) <= 1e-6) continue;
      refuse("The diagonal holds ", input[k * n_ + k], " for series ", k,
             ". Divide a covariance matrix by its volatilities first.");
    }
    if (largest > 1 + kRounding)
      refuse("The matrix holds a correlation of size ", largest, ", beyond 1.");
    write_symmetric(decomposer_.matrix(), matrix_, team_);
    return largest;
  }

  // Keeps of each factor what stands above the first eigenvalue that is not kept. A factor at the
  // edge of the noise thus enters with no weight, and the remainder keeps its rank. `relative`
  // loadings are divided by the root of their eigenvalue.
  void find_loadings(Decomposer<double>& reduced, bool relative, const CleanOptions& options,
                     CleanReport& report) {
    const Index size = reduced.matrix().n();
    const Index count = options.factors.value_or(std::min(reduced.count_above(edge_), size - 1));
    if (count == 0) return;
    const auto [values, vectors] = Components(reduced, count + 1, team_);
    report.factors = count;
    report.loadings.resize(size * count);
    for (Index f = 0; f < count; ++f) {
      const double value = values[count - f];
      const double weight = std::sqrt((value - values[0]) / (relative ? std::max(value, 1e-9) : 1));
      for (Index k = 0; k < size; ++k)
        report.loadings[k * count + f] = vectors[k * (count + 1) + count - f] * weight;
    }
  }

  // If Z Zᵀ v = λ v, then Zᵀv/√λ is a unit eigenvector of ZᵀZ.
  void find_loadings(Root root, const CleanOptions& options, CleanReport& report) {
    const View<double> turned{root.rows, n_, root.count, 1, n_};
    CorrelationOptions mean_products;
    mean_products.normalize = false;
    Correlator<double> gram(root.count, 0);
    gram.from_series(turned, Ranges<double>(turned, team_), mean_products, 0, team_);
    Decomposer<double> small(root.count, 1, 0.5);
    std::transform(gram.matrix().data(), gram.matrix().data() + gram.matrix().size(),
                   small.matrix().data(), [&](double mean) { return mean * double(n_); });
    double largest = 0;
    for (Index t = 0; t < root.count; ++t) largest = std::max(largest, small.matrix().diagonal(t));
    small.reduce(largest, team_);
    find_loadings(small, true, options, report);

    const Index count = report.factors;
    const Dense<double> by_row(root.count, count);
    const Dense<double> by_series(n_, count);
    for (Index t = 0; t < root.count; ++t)
      std::copy_n(report.loadings.data() + t * count, count, by_row[t]);
    multiply<double>({root.rows, 1, n_}, by_row, by_series, team_);
    table().f64.orient({by_series[0], n_, by_series.width()}, by_series.width());
    report.loadings.resize(n_ * count);
    for (Index k = 0; k < n_; ++k)
      std::copy_n(by_series[k], count, report.loadings.data() + k * count);
  }

  // M ← R, where input = common + diag(scale) R diag(scale). Returns Σ_{k≠l} R_kl².
  double take_out(const double* input, const OuterProduct& common,
                  const std::vector<double>& scale) {
    std::vector<double> squares(n_);
    common.for_rows(team_, [&](Index k, const double* taken) {
      const double* const given = input + k * n_;
      double* const row = matrix_ + k * n_;
      for (Index l = 0; l < n_; ++l)
        row[l] = std::min(std::max((given[l] - taken[l]) / (scale[k] * scale[l]), -1.0), 1.0);
      row[k] = 1;
      squares[k] = 2 * std::inner_product(row, row + k, row, 0.0);
    });
    return std::accumulate(squares.begin(), squares.end(), 0.0);
  }

  // Lanczos's ends cost far less than a large Cholesky factor, and mostly leave no doubt.
  bool is_above(double floor) {
    constexpr Index kLarge = 1000;
    constexpr double kMargin = 0.02;  // of the spectrum's width: a hundred times their error
    if (n_ > kLarge) {
      EndFinder<float> finder(n_);
      const Symmetric<float>& copy = finder.matrix();
      team_.for_each(copy.strip_count(), [&](Index j, int) {
        const Index left = j * copy.width();
        std::fill(copy.row(left, j), copy.row(copy.order(), j), 0.0F);
        for (Index i = left; i < n_; ++i)
          std::copy_n(matrix_ + i * n_ + left, std::min(copy.width(), n_ - left), copy.row(i, j));
      });
      const Ends ends = finder.find(1, team_);
      if (ends.smallest - floor > kMargin * (ends.largest - ends.smallest)) return true;
    }
    return spectrum_exceeds(matrix_, n_, floor, team_);
  }

  // Raises the eigenvalues below `floor` to it, and counts them. They are the largest of −R.
  Index raise_eigenvalues(double floor) {
    if (is_above(floor)) return 0;
    const Symmetric<double>& negated = decomposer_.matrix();
    const auto largest = read_symmetric<double>({matrix_, 1, n_}, 0, &negated, team_);
    std::transform(negated.data(), negated.data() + negated.size(), negated.data(), std::negate{});
    decomposer_.reduce(largest, team_);
    const Index count = decomposer_.count_above(-floor);
    if (count == 0) return 0;
    auto [values, vectors] = Components(decomposer_, count, team_);
    for (double& value : values) value = std::sqrt(std::max(floor + value, 0.0));
    for (Index k = 0; k < n_; ++k) {
      for (Index c = 0; c < count; ++c) vectors[k * count + c] *= values[c];
    }
    add_and_normalise(OuterProduct(vectors, n_), std::vector<double>(n_, 1));
    return count;
  }

  // M ← added + diag(scale) M diag(scale), brought to a unit diagonal.
  void add_and_normalise(const OuterProduct& added, const std::vector<double>& scale) {
    std::vector<double> inverse(n_);
    for (Index k = 0; k < n_; ++k)
      inverse[k] = 1 / std::sqrt(added.diagonal(k) + scale[k] * scale[k]);
    added.for_rows(team_, [&](Index k, const double* term) {
      double* const row = matrix_ + k * n_;
      for (Index l = 0; l < n_; ++l)
        row[l] = (term[l] + row[l] * (scale[k] * scale[l])) * (inverse[k] * inverse[l]);
      row[k] = 1;
    });
  }

  Index n_;
  double edge_;
  double* matrix_;
  Team& team_;
  Decomposer<double> decomposer_;
};

}  // namespace

CleanReport clean(const double* matrix, Index n, const CleanOptions& options, double* out,
                  const Control& control) {
  return clean(matrix, n, Root{}, std::nullopt, options, out, control);
}

CleanReport clean(const double* matrix, Index n, Root root, std::optional<double> edge,
                  const CleanOptions& options, double* out, const Control& control) {
  Job job(control);
  require_above("n_obs", options.n_obs, 1);
  require_above("q", options.q, 0);
  if (options.factors) {
    require_at_least("factors", *options.factors, 0);
    if (*options.factors >= n) {
      refuse("factors must be below the ", n,
             " series, so that something is left to map, but it is ", *options.factors, ".");
    }
  }
  require_memory(Decomposer<double>::bytes(n) + 4 * double(n) * double(n) * sizeof(double));
  Team team(job, job.threads_for(Decomposer<double>::flops(n, 0)));
  // The largest eigenvalue of pure noise (Marchenko-Pastur); centring costs one row.
  const double independent = std::pow(1 + std::sqrt(double(n) / (options.n_obs - 1)), 2);
  return Cleaner(n, edge.value_or(independent), out, team).run(matrix, root, options);
}

}  // namespace powmap::detail
