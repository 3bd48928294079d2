// Series → correlation → power map → spectrum. Prints the eigenvalues, one per line.
#include <iomanip>
#include <iostream>
#include <powmap/powmap.hpp>

int main() try {
  const auto model = powmap::Model::sectors({4, 8}, {0.75, 0.88}, 20);
  powmap::SimulationOptions simulation;
  simulation.n_obs = 500;
  simulation.seed = 7;

  auto matrix = powmap::correlation(powmap::simulate(model, simulation));
  powmap::power_map_in_place(matrix, 1.5);
  std::cout << std::setprecision(17) << powmap::eigenvalues(matrix) << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
