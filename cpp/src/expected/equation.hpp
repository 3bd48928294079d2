// The self-consistent equation for the mean spectrum of a mapped sector model (docs/method.md).
// The Python package works out its coefficients, in _engine/expected.py.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "expected/scatter.hpp"
#include "powmap/control.hpp"

namespace powmap::detail::expected {

inline constexpr int kOrders = 4;  // groups of Hermite terms in what is not linear in the noise

// Equal eigenvalues of a sector at T = ∞: its small ones, or its large one. For the self-energy Σ,
//     g = E 1/D  and  G = E (1 + stretch·ξ)/D,  with  D = z − offset − jitter·ξ − (1 +
//     stretch·ξ)·Σ.
struct Level {
  double count;
  double offset;
  double variance;
  double stretch;
  double jitter;
  double skew;                         // κ of ξ
  std::array<double, 2> own;           // Wigner variances with its sector's levels, less the next
  std::array<double, kOrders> orders;  // that with any level is the scalar product of these
};

struct Sector {
  double copies;
  // E, the slopes of the map from level to level, less the slope between sectors.
  std::array<std::array<double, 2>, 2> excess;
  std::array<Level, 2> levels;  // small, large
};

struct Coefficients {
  double rows;   // T
  double slope;  // of the map between sectors
  std::vector<Sector> sectors;
};

// Eigenvalues below x, and per unit at x.
struct Point {
  double x;
  double below;
  double density;
};

// Newton's method for the self-energies at one z.
class Equation {
 public:
  using Pair = std::array<Complex, 2>;  // for the two levels of a sector
  using State = std::vector<Pair>;

  explicit Equation(const Coefficients& coefficients);

  // The self-energies far from the spectrum.
  [[nodiscard]] State free_state() const;
  // Improves `state`. False unless it soon reaches the one solution that has Im g ≤ 0.
  bool solve(Complex z, State& state);
  // At the solution just found.
  [[nodiscard]] Point point(Complex z, const State& state) const;

 private:
  static constexpr int kFields = 1 + kOrders;
  using Fields = std::array<Complex, kFields>;  // A, and Σ count·order·G for each order

  struct Work {
    Pair w;  // D = w − τξ
    Pair tau;
    std::array<Averages, 2> averages;
    Pair mass;                     // count·G
    Pair load;                     // Γ = variance·count·G/T
    std::array<Pair, 2> response;  // P
    Pair gain;                     // v
    Pair rest;                     // ν, the part of Σ that comes from the Wigner matrix
    Pair residual;
    std::array<std::array<Complex, kFields + 1>, 2> step;  // per change of each field, and without
  };

  void evaluate(Complex z, State& state);
  double misfit(Complex z, const State& state);
  void improve(State& state);

  const Coefficients& coefficients_;
  std::vector<Work> work_;
  Fields fields_{};
};

}  // namespace powmap::detail::expected
