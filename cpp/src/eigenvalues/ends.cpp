#include "eigenvalues/ends.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "eigenvalues/scaling.hpp"

namespace powmap::detail {
namespace {

constexpr Index kLargestDense = 160;
constexpr Index kLeastSteps = 40;  // in fewer, an eigenvalue just off the bulk could stay hidden
constexpr Index kStepsPerLook = 8;
constexpr double kAccuracy = 2e-4;
constexpr kernels::Stream kStart{0x4C616E637A6F73, 0, 0, 0xFF};

template <class T>
double dot(const T* a, const T* b, Index length) {
  constexpr Index kSums = 4;  // divides the width of any strip
  double sums[kSums] = {};
  for (Index i = 0; i < length; i += kSums) {
    for (Index k = 0; k < kSums; ++k) sums[k] += double(a[i + k]) * b[i + k];
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

Ends ends_of(std::vector<double> diagonal, const std::vector<double>& off, Team& team) {
  const auto order = Index(diagonal.size());
  Team alone = team.alone();
  TridiagonalSolver(order, kTolerance<double>).solve(diagonal.data(), off.data(), order, alone);
  return {diagonal.front(), diagonal.back()};
}

}  // namespace

template <class T>
Ends EndFinder<T>::find(T largest, Team& team) {
  const Index n = matrix().n();
  const int exponent = rescale(matrix(), largest, team);
  std::optional<Ends> ends = n > kLargestDense ? iterate(team) : std::nullopt;
  if (ends) {
    team.advance(1);
  } else {
    std::vector<T> spectrum(n);
    dense_.push(std::ldexp(largest, -exponent), spectrum.data(), team);
    dense_.flush(team);
    ends = Ends{spectrum.front(), spectrum.back()};
  }
  return {std::ldexp(ends->smallest, exponent), std::ldexp(ends->largest, exponent)};
}

template <class T>
std::optional<Ends> EndFinder<T>::iterate(Team& team) const {
  const Index n = matrix().n();
  const Index order = matrix().order();
  const Index groups = groups_for(n / 2);
  const Index stride = padded_stride<T>(order);
  const Buffer<T> vectors((groups + 2) * stride);
  T* const w = vectors.data();  // A v, once the other groups' parts are added
  T* v = w + groups * stride;
  T* before = v + stride;

  std::vector<double> random(round_up(order, kernels::kRandomBlock));
  table().normals(kStart, 0, n, random.data());
  for (Index i = 0; i < order; ++i) v[i] = i < n ? T(random[i]) : 0;
  const T unit = T(1 / std::sqrt(dot(v, v, order)));
  for (Index i = 0; i < order; ++i) v[i] *= unit;
  std::fill_n(before, order, T{0});

  std::vector<double> alphas;
  std::vector<double> betas;
  double beta = 0;
  double norm = 0;
  double log_betas = 0;
  Ends seen[2] = {};  // at the last two looks: one alone may fall on a pause in the progress
  for (Index step = 1; step <= n; ++step) {
    team.for_each(groups, [&](Index group, int) {
      [[maybe_unused]] const FlushSubnormals flush;
      typed_table<T>().multiply_strips(matrix().strips(), group, groups, v, w + group * stride);
    });
    for (const T* part = w + stride; part < w + groups * stride; part += stride) {
      for (Index i = 0; i < order; ++i) w[i] += part[i];
    }
    for (Index i = 0; i < order; ++i) w[i] -= T(beta) * before[i];
    const double alpha = dot(v, w, order);
    for (Index i = 0; i < order; ++i) w[i] -= T(alpha) * v[i];
    beta = std::sqrt(dot(w, w, order));
    alphas.push_back(alpha);
    betas.push_back(beta);

    norm = std::max({norm, std::abs(alpha), beta});
    const double rounding = std::numeric_limits<T>::epsilon() * norm;
    if (beta <= rounding) return ends_of(alphas, betas, team);  // v_1 has no other eigenvalues
    log_betas += std::log(beta);
    for (Index i = 0; i < order; ++i) before[i] = w[i] * T(1 / beta);
    std::swap(v, before);

    if (step % kStepsPerLook != 0 || step < kLeastSteps - 2 * kStepsPerLook) continue;
    // At worst the error falls as 1/step², and so is step/2 times the progress of one step.
    const Ends ends = ends_of(alphas, betas, team);
    const Ends last = std::exchange(seen[step / kStepsPerLook % 2], ends);
    const double progress = std::max(last.smallest - ends.smallest, ends.largest - last.largest);
    const double error = (progress - 4 * rounding) * double(step) / (4 * kStepsPerLook);
    const double width = 4 * std::exp(log_betas / double(step));  // β tends to a quarter of it
    if (step >= kLeastSteps && error <= kAccuracy * width) return ends;
  }
  return std::nullopt;
}

template class EndFinder<double>;
template class EndFinder<float>;

}  // namespace powmap::detail
