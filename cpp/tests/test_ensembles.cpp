// Models, random numbers and ensembles.
#include <array>
#include <cmath>
#include <cstdint>

#include "check.hpp"
#include "reference.hpp"

namespace {

using namespace reference;
using powmap::Model;
using Words = std::array<std::uint32_t, 4>;

Words philox(Words counter, std::uint64_t seed) {
  auto low = std::uint32_t(seed);
  auto high = std::uint32_t(seed >> 32U);
  for (int round = 0; round < 10; ++round, low += 0x9E3779B9, high += 0xBB67AE85) {
    const std::uint64_t a = std::uint64_t{0xD2511F53} * counter[0];
    const std::uint64_t b = std::uint64_t{0xCD9E8D57} * counter[2];
    counter = {std::uint32_t(b >> 32U) ^ counter[1] ^ low, std::uint32_t(b),
               std::uint32_t(a >> 32U) ^ counter[3] ^ high, std::uint32_t(a)};
  }
  return counter;
}

double uniform(std::uint32_t high, std::uint32_t low) {
  return (double((std::uint64_t{high} << 20U) | (low >> 12U)) + 0.5) * 0x1p-52;
}

// This pins what a seed means, on every processor.
TEST(normals_are_philox_through_box_and_muller) {
  const Words published{0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1};
  CHECK(philox({0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344}, 0x299F31D0A4093822) == published);

  constexpr std::uint64_t kSeed = 0x0123456789ABCDEF;
  const Matrix series = powmap::simulate(Model::sectors({}, {}, 48), {20, kSeed, {}});
  for (std::uint32_t t = 0; t < series.rows(); ++t) {
    for (std::uint32_t pair = 0; pair < 24; ++pair) {
      const Words random = philox({pair, t, 0, 0}, kSeed);
      const double radius = std::sqrt(-2 * std::log(uniform(random[0], random[1])));
      const double angle = (uniform(random[2], random[3]) - 0.5) * std::acos(0.0);
      double x = radius * std::cos(angle) * ((random[3] & 1U) != 0 ? -1 : 1);
      double y = radius * std::sin(angle);
      if ((random[3] & 2U) != 0) std::swap(x, y);
      const Index k = (pair / 8 * 8) + pair;
      CHECK(std::hypot(series(t, k) - x, series(t, k + 8) - y) < 1e-13, t, pair);
    }
  }
}

TEST(series_have_the_correlations_of_their_model) {
  Matrix loadings(3, 2);
  loadings << 0.6, 0.3, -0.5, 0, 0.2, 0.7;
  Matrix expected = gram(loadings.transpose());
  expected.diagonal().setOnes();
  for (const std::optional<double> dof : {std::optional<double>{}, {9.0}}) {
    const Matrix series = powmap::simulate(powmap::factor_model(loadings), {40000, 1, dof});
    CHECK(error(correlation(series, {false, {}}), expected) < 0.04);  // 4 standard errors
  }
}

TEST(a_long_ensemble_reaches_the_exact_spectrum) {
  const Matrix spectra =
      powmap::ensemble(Model::sectors({3}, {1}, 2), {Index{1} << 50, {2}, 1, 0, 0, false, {}, {}});
  CHECK(error(spectra, Eigen::RowVectorXd{{0.75, 0.75, 1, 1, 1.5}}) < 1e-6);
}

// For pure noise, the mean of λ² is 1 + (K + 1)/T; for Pearson's matrix, 1 + (K − 1)/(T − 1).
TEST(bartlett_members_have_the_moments_of_wishart_matrices) {
  constexpr Index kSeries = 12;
  for (const Index rows : {5, 40}) {
    for (const bool pearson : {false, true}) {
      const Matrix spectra = powmap::ensemble(Model::sectors({}, {}, kSeries),
                                              {rows, {1}, 2000, 3, 0, pearson, {}, {}});
      const Eigen::ArrayXd squares = spectra.array().square().rowwise().mean();
      const double spread = std::sqrt((squares - squares.mean()).square().mean() / 2000);
      const double expected = 1 + (pearson ? 11.0 / double(rows - 1) : 13.0 / double(rows));
      CHECK(std::abs(squares.mean() - expected) < 4 * spread, rows, pearson);
    }
  }
}

TEST(a_weighted_member_is_the_chain_of_the_separate_steps) {
  const Model model = Model::sectors({4, 9}, {}, 8);
  const Matrix spectra = powmap::ensemble(model, {200, {1.7}, 1, 5, 0, true, 50, 4});
  const Matrix matrix = correlation(powmap::simulate(model, {200, 5, 4}), {true, 50});
  CHECK(error(spectra.transpose(), eigenvalues(power_map(matrix, 1.7))) < 1e-13);
}

template <class T>
void check_members_depend_on_their_number_alone() {
  const Model model = Model::sectors({20, 40}, {}, 41);
  powmap::EnsembleOptions options{150, {1, 1.5, 2.2}, 11, 7, 0, false, {}, {}};
  const auto whole = powmap::ensemble<T>(model, options, {1, {}});
  CHECK(powmap::ensemble<T>(model, options, {3, {}}) == whole);
  CHECK(whole.row(0) != whole.row(3));
  options.first = 4;
  options.size = 2;
  CHECK(powmap::ensemble<T>(model, options) == whole.middleRows(12, 6));
}

TEST(members_depend_on_their_number_alone) {
  check_members_depend_on_their_number_alone<double>();
  check_members_depend_on_their_number_alone<float>();
}

// The order is no multiple of any strip's width, and spans several groups of Cholesky's rows.
template <class T>
void check_measures_of(const powmap::Source& source, const Matrix& truth, double tolerance) {
  const Index n = truth.rows();
  const auto copy = [](const T* matrix, Index order, T* out) {
    std::copy_n(matrix, order * order, out);
  };
  const std::vector<powmap::Measure<T>> measures{{n * n, copy},   "eigenvalues", "vectors",
                                                 "participation", "error",       "risk"};
  powmap::EnsembleOptions options;
  options.n_obs = 400;
  options.size = 2;
  options.top = 1;
  const auto found = powmap::measure(source, measures, options, {1, {}}).values;
  CHECK(powmap::measure(source, measures, options, {3, {}}).values == found);
  const Matrix member = found[0].row(1).template cast<double>().reshaped(n, n);
  const Matrix vector = found[2].row(1).template cast<double>().transpose();
  const auto [values, vectors] = powmap::eigh(member);
  CHECK(std::abs(found[1](1, 0) / values(n - 1) - 1) < tolerance);
  CHECK(error(vector, vectors.col(n - 1)) < 100 * tolerance);
  CHECK(std::abs(found[3](1, 0) - vector.array().pow(4).sum()) < tolerance);
  CHECK(std::abs(found[4](1, 0) - std::sqrt(((member - truth).squaredNorm() -
                                             (member - truth).diagonal().squaredNorm()) /
                                            double(n * (n - 1)))) < tolerance);
  const auto solve_for_ones = [](const Matrix& matrix) -> Eigen::VectorXd {
    const auto system = powmap::eigh(matrix);
    return system.vectors.lazyProduct(
        system.vectors.colwise().sum().transpose().cwiseQuotient(system.values).eval());
  };
  const Eigen::VectorXd weights = solve_for_ones(member);
  const double risk = weights.dot(truth.lazyProduct(weights)) / weights.sum() / weights.sum() *
                      solve_for_ones(truth).sum();
  CHECK(std::abs(found[5](1, 0) / risk - 1) < 100 * tolerance);
}

TEST(any_source_goes_with_any_measure) {
  const Model model = Model::sectors({20, 40}, {}, 47);
  const Matrix series = powmap::simulate(model, {400, 1, {}});
  const Matrix slow = powmap::simulate(model, {400, 1, {}, {}, 0.7});
  const Matrix own = correlation(series);
  const Matrix identity = Matrix::Identity(107, 107);
  CHECK(!powmap::surrogates(series).has_memory() && powmap::surrogates(slow).has_memory());
  const std::pair<powmap::Source, Matrix> cases[] = {{powmap::matrix_model(own), own},
                                                     {powmap::bootstrap(series, 5), own},
                                                     {powmap::surrogates(series), identity},
                                                     {powmap::surrogates(slow), identity}};
  for (const auto& [source, truth] : cases) {
    check_measures_of<double>(source, truth, 1e-12);
    check_measures_of<float>(source, truth, 1e-5);
  }
}

TEST(a_long_ensemble_of_a_matrix_reaches_it) {
  for (const Index rows : {30, 300}) {  // the first is singular
    const Matrix truth = correlation(powmap::simulate(Model::sectors({50}, {}, 57), {rows, 1, {}}));
    powmap::EnsembleOptions options;
    options.n_obs = Index{1} << 50;
    options.size = 2;
    CHECK(powmap::measure(powmap::matrix_model(truth), {"error"}, options).values[0].maxCoeff() <
              1e-7,
          rows);
  }
}

TEST(an_exception_in_a_measure_reaches_the_caller) {
  const auto fail = [](const double*, Index, double*) { throw std::invalid_argument("my own"); };
  powmap::EnsembleOptions options;
  options.n_obs = 100;
  const Model model = Model::sectors({200});
  CHECK(check::throws("my own", [&] { powmap::measure(model, {{1, fail}}, options, {3, {}}); }));
  CHECK(check::throws("no data", [&] { powmap::observe(model, {"error"}, options); }));
}

TEST(bad_models_are_refused) {
  CHECK(check::throws("sizes[1] is 1", [] { Model::sectors({4, 1}); }));
  CHECK(check::throws("weights[0] is -1", [] { Model::sectors({4}, {-1}); }));
  CHECK(check::throws("no series", [] { Model::sectors({}); }));
  CHECK(check::throws("series 0", [] { powmap::factor_model(Matrix::Ones(2, 2)); }));
  CHECK(check::throws("n_obs", [] { powmap::ensemble(Model::sectors({4}), {}); }));
}

}  // namespace
