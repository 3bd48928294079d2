// Averages of 1/(w − τξ) over a scatter ξ of mean 0 and variance about 1, in closed form.
//
// The tails of a Gaussian would make variances negative, so x has the density (1 − x²/R²)^(N − 1/2)
// with R² = 2N + 2. With w = r + (τR/2)²/r and p = (τR/2r)², its averages are polynomials in p.
// ξ = (x − κ)/(1 − κx) has the skewness 5.3κ, and w − τξ = (w + κτ − (τ + κw)·x)/(1 − κx).
#pragma once

#include <array>
#include <cmath>
#include <complex>

namespace powmap::detail::expected {

using Complex = std::complex<double>;

inline constexpr int kDegree = 11;  // N: the distribution function is within 0.006 of a Gaussian's

// Complex division without its care for overflow, which takes most of the time.
inline Complex inverse(Complex z) { return std::conj(z) * (1 / std::norm(z)); }

// For D = w − τξ.
struct Averages {
  std::array<Complex, 2> first;   // E ξ^j/D
  std::array<Complex, 3> second;  // E ξ^j/D²
};

namespace scatter {

using Polynomial = std::array<double, kDegree>;

struct Polynomials {
  Polynomial logarithm{};  // E log D = log r + p·this
  Polynomial first{};      // E 1/D = this/r
  Polynomial second{};     // E 1/D² = this/r²
};

constexpr Polynomials polynomials() {
  Polynomials result;
  double term = 1;
  double sum = 0;
  double moment = 1;  // E cos 2jθ, for ξ = R·cos θ
  for (int j = 0; j < kDegree; ++j) {
    moment *= double(j - kDegree) / (kDegree + j + 1);
    sum += (2 * j + 1) * term;
    result.logarithm[j] = -moment / (j + 1);
    result.first[j] = term;
    result.second[j] = sum;
    term *= double(j + 1 - kDegree) / (kDegree + j + 1);
  }
  return result;
}

inline constexpr Polynomials kPolynomials = polynomials();

// Knuth's form of Horner's rule, for real coefficients at a complex point.
inline Complex at(const Polynomial& coefficients, Complex p) {
  const double twice = 2 * p.real();
  const double square = std::norm(p);
  double a = coefficients[kDegree - 1];
  double b = coefficients[kDegree - 2];
  for (int j = kDegree - 3; j >= 0; --j) {
    const double next = b + twice * a;
    b = coefficients[j] - square * a;
    a = next;
  }
  return a * p + b;
}

// (τR/2)²
inline Complex reach(Complex tau) { return tau * tau * ((kDegree + 1) / 2.0); }

// r, the root for which |p| ≤ 1.
inline Complex root(Complex w, Complex tau) {
  const Complex square = w * w - 4.0 * reach(tau);
  const double large = std::sqrt((std::sqrt(std::norm(square)) + std::abs(square.real())) / 2);
  const double small = large > 0 ? square.imag() / (2 * large) : 0;
  const Complex s = square.real() > 0 ? Complex(large, small) : Complex(small, large);
  return (w.real() * s.real() + w.imag() * s.imag() >= 0 ? w + s : w - s) / 2.0;
}

// For ξ = x.
inline Averages symmetric(Complex w, Complex tau) {
  if (std::norm(tau) <= 1e-5 * std::norm(w)) {  // the recurrences below would cancel
    const Complex g = inverse(w);
    const Complex h = g * g;
    const Complex u = tau * tau * h;
    return {{g + g * u, tau * h}, {h + 3.0 * h * u, 2.0 * tau * h * g, h}};
  }
  const Complex over_r = inverse(root(w, tau));
  const Complex over_tau = inverse(tau);
  const Complex p = reach(tau) * over_r * over_r;
  const Complex g0 = at(kPolynomials.first, p) * over_r;
  const Complex h0 = at(kPolynomials.second, p) * over_r * over_r;
  // x = (w − D)/τ
  const Complex g1 = (w * g0 - 1.0) * over_tau;
  const Complex h1 = (w * h0 - g0) * over_tau;
  return {{g0, g1}, {h0, h1, (w * h1 - g1) * over_tau}};
}

}  // namespace scatter

inline Averages averages(Complex w, Complex tau, double kappa) {
  const auto [g, h] = scatter::symmetric(w + kappa * tau, tau + kappa * w);
  const double k2 = kappa * kappa;
  return {{g[0] - kappa * g[1], g[1] - kappa * g[0]},
          {h[0] - 2 * kappa * h[1] + k2 * h[2], (1 + k2) * h[1] - kappa * (h[0] + h[2]),
           h[2] - 2 * kappa * h[1] + k2 * h[0]}};
}

// E arg D, for D above the real axis.
inline double mean_angle(Complex w, Complex tau, double kappa) {
  const Complex r = scatter::root(w + kappa * tau, tau + kappa * w);
  const Complex p = scatter::reach(tau + kappa * w) * inverse(r * r);
  return std::abs(std::arg(r)) + (p * scatter::at(scatter::kPolynomials.logarithm, p)).imag();
}

}  // namespace powmap::detail::expected
