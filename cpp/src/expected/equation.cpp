// The slopes from level to level are α, plus E within a sector. With Γ the diagonal matrix of a
// sector's loads, P = (1 − EΓ)⁻¹E and v = (1 − EΓ)⁻¹·1, the linear part has the free energy
//     Φ = −Σ log det(1 − EΓ) − log(1 − αY),    Y = Σ v·Γ·1,
// summed over the sectors. With A = α/(1 − αY), Σ_i = variance·(P_ii + A·v_i²) + ν_i.
#include "expected/equation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace powmap::detail::expected {
namespace {

constexpr double kPi = 3.141592653589793;
constexpr double kTolerance = 1e-7;  // of a self-energy, relative to 1/g
constexpr double kRounding = 8 * std::numeric_limits<double>::epsilon();
constexpr int kMostSteps = 10;

template <std::size_t Rows, std::size_t Columns>
using Matrix = std::array<std::array<Complex, Columns>, Rows>;

double size(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

// b ← a⁻¹b, by Gauss and Jordan's elimination.
template <std::size_t N, std::size_t M>
void divide(Matrix<N, N>& a, Matrix<N, M>& b) {
  for (std::size_t j = 0; j < N; ++j) {
    std::size_t pivot = j;
    for (std::size_t i = j + 1; i < N; ++i) {
      if (size(a[i][j]) > size(a[pivot][j])) pivot = i;
    }
    std::swap(a[j], a[pivot]);
    std::swap(b[j], b[pivot]);
    const Complex scale = inverse(a[j][j]);
    for (std::size_t k = j + 1; k < N; ++k) a[j][k] *= scale;
    for (Complex& entry : b[j]) entry *= scale;
    for (std::size_t i = 0; i < N; ++i) {
      if (i == j) continue;
      const Complex factor = a[i][j];
      for (std::size_t k = j + 1; k < N; ++k) a[i][k] -= factor * a[j][k];
      for (std::size_t k = 0; k < M; ++k) b[i][k] -= factor * b[j][k];
    }
  }
}

}  // namespace

Equation::Equation(const Coefficients& coefficients)
    : coefficients_(coefficients), work_(coefficients.sectors.size()) {}

Equation::State Equation::free_state() const {
  State state;
  for (const Sector& sector : coefficients_.sectors) {
    Pair& energies = state.emplace_back();
    for (std::size_t i = 0; i < 2; ++i) {
      energies[i] = (coefficients_.slope + sector.excess[i][i]) * sector.levels[i].variance;
    }
  }
  return state;
}

bool Equation::solve(Complex z, State& state) {
  for (int step = 0; step < kMostSteps; ++step) {
    evaluate(z, state);
    const double error = misfit(z, state);
    if (error <= 1) return true;
    if (!std::isfinite(error)) break;
    improve(state);
  }
  return false;
}

// The transforms, loads and fields that `state` gives. A level on the wrong side of the real axis
// is mirrored first, so that no other solution is a fixed point.
void Equation::evaluate(Complex z, State& state) {
  fields_ = {};
  Complex y = 0;
  for (std::size_t b = 0; b < work_.size(); ++b) {
    const Sector& sector = coefficients_.sectors[b];
    Work& work = work_[b];
    for (std::size_t i = 0; i < 2; ++i) {
      const Level& level = sector.levels[i];
      Complex& energy = state[b][i];
      if (energy.imag() > z.imag()) energy = std::conj(energy);
      work.w[i] = z - level.offset - energy;
      work.tau[i] = level.jitter + level.stretch * energy;
      work.averages[i] = averages(work.w[i], work.tau[i], level.skew);
      const auto& g = work.averages[i].first;
      work.mass[i] = level.count * (g[0] + level.stretch * g[1]);
      work.load[i] = level.variance / coefficients_.rows * work.mass[i];
      for (int n = 0; n < kOrders; ++n) {
        fields_[1 + n] += sector.copies * level.orders[n] * work.mass[i];
      }
    }
    const auto& e = sector.excess;
    const Pair& load = work.load;
    const double det = e[0][0] * e[1][1] - e[0][1] * e[1][0];
    const Complex scale = inverse(1.0 - e[0][0] * load[0] - (e[1][1] - det * load[0]) * load[1]);
    auto& p = work.response;
    p = {{{(e[0][0] - det * load[1]) * scale, e[0][1] * scale},
          {e[1][0] * scale, (e[1][1] - det * load[0]) * scale}}};
    for (std::size_t i = 0; i < 2; ++i) {
      work.gain[i] = 1.0 + p[i][0] * load[0] + p[i][1] * load[1];
      y += sector.copies * work.gain[i] * load[i];
    }
  }
  fields_[0] = coefficients_.slope * inverse(1.0 - coefficients_.slope * y);
}

// Sets the residuals, and returns the worst of them in units of what is tolerated.
double Equation::misfit(Complex z, const State& state) {
  double worst = 0;
  const Complex a = fields_[0];
  for (std::size_t b = 0; b < work_.size(); ++b) {
    const Sector& sector = coefficients_.sectors[b];
    Work& work = work_[b];
    for (std::size_t i = 0; i < 2; ++i) {
      const Level& level = sector.levels[i];
      Complex& nu = work.rest[i];
      nu = level.own[0] * work.mass[0] + level.own[1] * work.mass[1];
      for (int n = 0; n < kOrders; ++n) nu += level.orders[n] * fields_[1 + n];
      const Complex linear = work.response[i][i] + a * work.gain[i] * work.gain[i];
      const Complex residual = work.residual[i] = level.variance * linear + nu - state[b][i];
      const double tolerated = kTolerance * (size(work.w[i]) + size(work.tau[i])) +
                               kRounding * (size(z) + size(state[b][i]));
      // In a gap, only the tiny imaginary part tells the true solution from others.
      const double error =
          size(residual) / tolerated + std::abs(residual.imag()) / (0.1 * work.w[i].imag());
      if (std::isnan(error)) return error;
      worst = std::max(worst, error);
    }
  }
  return worst;
}

// One step. A sector meets the others only in the fields, so the cost is linear in the sectors.
void Equation::improve(State& state) {
  const Complex a = fields_[0];
  Matrix<kFields, kFields> system{};
  Matrix<kFields, 1> change{};
  for (int n = 0; n < kFields; ++n) system[n][n] = 1;
  for (std::size_t b = 0; b < work_.size(); ++b) {
    const Sector& sector = coefficients_.sectors[b];
    Work& work = work_[b];
    const Pair& v = work.gain;
    Pair dmass;  // by Σ
    Matrix<2, 2> local;
    for (std::size_t j = 0; j < 2; ++j) {
      const Level& level = sector.levels[j];
      const auto& h = work.averages[j].second;
      dmass[j] = level.count * (h[0] + level.stretch * (2.0 * h[1] + level.stretch * h[2]));
      for (std::size_t i = 0; i < 2; ++i) {
        const double variances = sector.levels[i].variance * level.variance / coefficients_.rows;
        const Complex p = work.response[i][j];
        const Complex bend = p * (p + 2.0 * a * v[i] * v[j]);  // ∂²Φ/∂Γ_i∂Γ_j at a fixed A
        local[i][j] = double(i == j) - (variances * bend + sector.levels[i].own[j]) * dmass[j];
      }
      work.step[j][0] = level.variance * v[j] * v[j];
      for (int n = 0; n < kOrders; ++n) work.step[j][1 + n] = level.orders[n];
      work.step[j][kFields] = work.residual[j];
    }
    divide(local, work.step);

    for (std::size_t i = 0; i < 2; ++i) {
      const Level& level = sector.levels[i];
      const Complex weight = level.variance / coefficients_.rows * a * a * v[i] * v[i];
      for (int m = 0; m <= kFields; ++m) {
        const Complex mass = sector.copies * dmass[i] * work.step[i][m];
        for (int n = 0; n < kFields; ++n) {
          const Complex term = n == 0 ? weight * mass : level.orders[n - 1] * mass;
          if (m < kFields) {
            system[n][m] -= term;
          } else {
            change[n][0] += term;
          }
        }
      }
    }
  }
  divide(system, change);
  for (std::size_t b = 0; b < work_.size(); ++b) {
    for (std::size_t i = 0; i < 2; ++i) {
      const auto& step = work_[b].step[i];
      state[b][i] += step[kFields];
      for (int n = 0; n < kFields; ++n) state[b][i] += step[n] * change[n][0];
    }
  }
}

// The equation makes E log det(z − C) stationary, and that has π for each eigenvalue above z:
//     −TΦ + the sum of count·(E log D + (Σ − ν/2)·G) over the levels.
Point Equation::point(Complex z, const State& state) const {
  double angle = -coefficients_.rows * std::arg(fields_[0]);
  double total = 0;
  double density = 0;
  double blur = 0;  // the density that Im z alone would give
  for (std::size_t b = 0; b < work_.size(); ++b) {
    const Sector& sector = coefficients_.sectors[b];
    const Work& work = work_[b];
    // The determinant as two factors, neither of which crosses the cut of the logarithm.
    const Complex small = 1.0 - sector.excess[0][0] * work.load[0];
    const Complex large = 1.0 + work.response[1][1] * work.load[1];
    angle += sector.copies * coefficients_.rows * (std::arg(small) - std::arg(large));
    for (std::size_t i = 0; i < 2; ++i) {
      const Complex g = work.averages[i].first[0];
      const double count = sector.copies * sector.levels[i].count;
      angle += count * mean_angle(work.w[i], work.tau[i], sector.levels[i].skew);
      angle += sector.copies * ((state[b][i] - work.rest[i] / 2.0) * work.mass[i]).imag();
      total += count;
      density -= count * g.imag();
      blur += count * std::norm(g) * z.imag();
    }
  }
  return {z.real(), total - angle / kPi, density > 100 * blur ? density / kPi : 0};
}

}  // namespace powmap::detail::expected
