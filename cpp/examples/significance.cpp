// How many modes of some series are real? Tests their largest eigenvalues against unrelated copies,
// takes a measure of its own, and resamples the rows. Prints three eigenvalues with their p-values,
// the strong pairs of the data and the most of any copy, and the first eigenvalue's mean and
// spread.
#include <cmath>
#include <iomanip>
#include <iostream>
#include <powmap/powmap.hpp>

using powmap::Index;

int main() try {
  powmap::SimulationOptions rows;
  rows.n_obs = 500;
  rows.autocorrelation = 0.7;
  const auto series = powmap::simulate(powmap::Model::sectors({10, 20}, {}, 20), rows);

  const auto strong_pairs = [](const double* matrix, Index n, double* out) {
    const Eigen::Map<const Eigen::ArrayXd> entries(matrix, n * n);
    *out = double((entries.abs() > 0.3).count() - n) / 2;
  };
  const std::vector<powmap::Measure<double>> measures{"eigenvalues", {1, strong_pairs}};
  powmap::EnsembleOptions options;
  options.size = 199;
  options.top = 3;

  const powmap::Source unrelated = powmap::surrogates(series);
  const auto data = powmap::observe(unrelated, measures, options).values;
  const auto copies = powmap::measure(unrelated, measures, options).values;
  std::cout << std::setprecision(17);
  for (Index rank = 2; rank >= 0; --rank) {
    const Index reached = (copies[0].col(rank).array() >= data[0](0, rank)).count();
    std::cout << data[0](0, rank) << ' ' << double(1 + reached) / double(1 + options.size) << '\n';
  }
  std::cout << data[1](0, 0) << ' ' << copies[1].maxCoeff() << '\n';

  const auto resampled = powmap::measure(powmap::bootstrap(series), {"eigenvalues"}, options);
  const Eigen::ArrayXd largest = resampled.values[0].col(2);
  std::cout << largest.mean() << ' ' << std::sqrt((largest - largest.mean()).square().mean())
            << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
