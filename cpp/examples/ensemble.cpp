// An ensemble with progress and a time limit. Prints a spectrum per line.
#include <chrono>
#include <iomanip>
#include <iostream>
#include <powmap/powmap.hpp>

int main() try {
  const auto model = powmap::Model::sectors({4, 8, 16, 32, 64, 128}, {}, 256);
  powmap::EnsembleOptions options;
  options.n_obs = 1650;
  options.q = {1.0, 1.5};
  options.size = 25;
  options.seed = 7;

  using Clock = std::chrono::steady_clock;
  powmap::Control control;
  control.progress = [deadline = Clock::now() + std::chrono::minutes(5)](double fraction) {
    std::cerr << '\r' << int(100 * fraction) << '%';
    return Clock::now() < deadline;  // false makes the call throw powmap::Cancelled
  };

  const auto spectra = powmap::ensemble(model, options, control);
  std::cerr << "\rdone\n";
  std::cout << std::setprecision(17) << spectra << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
