#include "noise/surrogates.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "noise/memory.hpp"

namespace powmap::detail {
namespace {

// The lag-1 autocorrelations, but 0 for a random walk, whose own modes are the cosines. Its
// T·(1 − |φ|) is mostly below 14 and hardly ever above 30 (Dickey and Fuller). In between, the
// median series decides.
std::vector<float> stationary_coefficients(const std::vector<double>& phi, Index rows) {
  constexpr double kUsual = 14;
  constexpr double kRare = 30;
  const auto beyond = [rows](double x, double bound) {
    return double(rows) * (1 - std::abs(x)) > bound;
  };
  const auto stationary =
      std::count_if(phi.begin(), phi.end(), [&](double x) { return beyond(x, kUsual); });
  const double bound = 2 * stationary > Index(phi.size()) ? kUsual : kRare;
  std::vector<float> coefficients(round_up(Index(phi.size()), strip_width()));
  for (size_t k = 0; k < phi.size(); ++k)
    coefficients[k] = beyond(phi[k], bound) ? float(std::clamp(phi[k], -0.999, 0.999)) : 0;
  return coefficients;
}

}  // namespace

CosineSurrogates::CosineSurrogates(View<float> z, std::vector<float> scales, Team& team)
    : rows_(z.rows),
      n_(z.columns),
      strips_(ceil_div(n_, strip_width())),
      scales_(std::move(scales)),
      cosine_(rows_),
      coefficients_(room()) {
  const Buffer<float> scaled(rows_ * n_);
  divide_rows(z, scales_, scaled.data(), team);
  note_gaps(z);
  if (!gaps_.empty()) impute_gaps(scaled.data(), rows_, n_, team);

  const Index width = strip_width();
  const Index size = cosine_.strip_size();
  const Buffer<float> spare(2 * size * team.size());
  team.for_each(strips_, [&](Index j, int worker) {
    float* const strip = &coefficients_[j * size];
    cosine_.forward(scaled.data(), n_, j * width, &spare[2 * size * worker], strip);
    std::vector<double> factors(width);
    for (Index i = 0; i < size; i += width) {
      for (Index c = 0; c < width; ++c) factors[c] += strip[i + c] * strip[i + c];
    }
    // A series of zeros picks up the rounding of the one that shares its lane.
    const auto length = double(frequencies());
    for (double& x : factors) x = x > 1e-9 * length ? std::sqrt(length / x) : 0;
    for (Index i = 0; i < size; i += width) {
      for (Index c = 0; c < width; ++c) strip[i + c] *= float(factors[c]);
    }
  });
}

CosineSurrogates CosineSurrogates::prewhitened(View<float> z, Team& team) {
  const Index n = z.columns;
  const Index size = z.rows * n;
  std::vector<float> outer = outer_scales(z, team);
  std::vector<float> innovations(size);
  divide_rows(z, outer, innovations.data(), team);
  const bool gaps = std::any_of(z.data, z.data + size, [](float x) { return std::isnan(x); });
  if (gaps) impute_gaps(innovations.data(), z.rows, n, team);
  std::vector<double> products(n);
  std::vector<double> squares(n, 1e-30);
  for (Index row = 0; row < size; row += n) {
    const float* const x = &innovations[row];
    for (Index k = 0; k < n; ++k) squares[k] += x[k] * x[k];
    for (Index k = 0; k < n && row > 0; ++k) products[k] += x[k] * x[k - n];
  }
  for (Index k = 0; k < n; ++k) products[k] /= squares[k];
  std::vector<float> persistence = stationary_coefficients(products, z.rows);
  std::vector<float> gains(n);
  for (Index k = 0; k < n; ++k) gains[k] = 1 / std::sqrt(1 - persistence[k] * persistence[k]);
  for (Index row = size - n; row > 0; row -= n) {
    float* const x = &innovations[row];
    for (Index k = 0; k < n; ++k) x[k] = (x[k] - persistence[k] * x[k - n]) * gains[k];
  }
  std::vector<float> known(gaps ? size : 0);  // the scales come from these alone
  for (size_t i = 0; i < known.size(); ++i) known[i] = innovations[i] + 0 * z.data[i];
  const auto view = [&](const std::vector<float>& x) {
    return View<float>{x.data(), z.rows, n, n, 1};
  };
  CosineSurrogates surrogates(view(innovations), row_scales(view(gaps ? known : innovations), team),
                              team);
  surrogates.note_gaps(z);
  surrogates.shock_scales_ = std::exchange(surrogates.scales_, std::move(outer));
  surrogates.persistence_ = std::move(persistence);
  return surrogates;
}

void CosineSurrogates::note_gaps(View<float> z) {
  gaps_.clear();
  first_gap_ = {0};
  for (Index t = 0; t < rows_; ++t) {
    for (Index k = 0; k < n_; ++k) {
      if (std::isnan(z.data[t * n_ + k])) gaps_.push_back(std::int32_t(k));
    }
    first_gap_.push_back(Index(gaps_.size()));
  }
}

// x_t = φ·x_(t−1) + √(1 − φ²)·s_t·e_t, from x_0 = s_0·e_0.
void CosineSurrogates::recolour(float* strip, Index left) const {
  const Index width = strip_width();
  const float* const phi = &persistence_[left];
  std::vector<float> gains(width);
  for (Index c = 0; c < width; ++c) gains[c] = std::sqrt(1 - phi[c] * phi[c]);
  for (Index c = 0; c < width; ++c) strip[c] *= shock_scales_[0];
  for (Index t = 1; t < rows_; ++t) {
    const float* const before = strip + cosine_.place(t - 1) * width;
    float* const row = strip + cosine_.place(t) * width;
    const float scale = shock_scales_[t];
    for (Index c = 0; c < width; ++c) row[c] = phi[c] * before[c] + gains[c] * scale * row[c];
  }
}

void CosineSurrogates::write_coefficients(float* out) const {
  const Index width = strip_width();
  for (Index f = 0; f < frequencies(); ++f) {
    for (Index left = 0; left < n_; left += width) {
      std::copy_n(&coefficients_[left * frequencies() + f * width], std::min(width, n_ - left),
                  out + f * n_ + left);
    }
  }
}

void CosineSurrogates::rescale(const float* gains, const float* sizes) {
  const Index width = strip_width();
  for (Index left = 0; left < n_; left += width) {
    for (Index f = 0; f < frequencies(); ++f) {
      float* const row = &coefficients_[left * frequencies() + f * width];
      for (Index c = 0; c < std::min(width, n_ - left); ++c) row[c] *= gains[f] * sizes[left + c];
    }
  }
}

void CosineSurrogates::draw(kernels::Stream stream, const Copy& copy, Team& team) const {
  constexpr Index kBits = 32;
  const Index width = strip_width();
  const Index size = cosine_.strip_size();
  const Buffer<float> spare(size * team.size());
  team.for_ranges(n_, kBits, [&](Index first, Index last, int worker) {
    [[maybe_unused]] const FlushSubnormals flush;
    kernels::Stream own = stream;
    own.row += first / kBits;
    std::vector<std::uint32_t> signs(round_up(frequencies(), 2 * kernels::kRandomBlock));
    analysis_table().random_words(own, frequencies(), signs.data());
    for (Index left = first; left < last; left += width) {
      cosine_.inverse(&coefficients_[left / width * size], signs.data(), int(left - first),
                      &spare[size * worker], &copy[left / width * size]);
      if (!persistence_.empty()) recolour(&copy[left / width * size], left);
    }
  });
}

template <class T>
void CosineSurrogates::add_row(const Copy& copy, Index t, T* row) const {
  const Index width = strip_width();
  const float scale = scales_[t];
  for (Index left = 0; left < n_; left += width) {
    const float* part = &copy[left * frequencies() + cosine_.place(t) * width];
    for (Index c = 0; c < std::min(width, n_ - left); ++c) row[left + c] += scale * part[c];
  }
  for (Index i = first_gap_[t]; i < first_gap_[t + 1]; ++i)
    row[gaps_[i]] = std::numeric_limits<T>::quiet_NaN();
}

template void CosineSurrogates::add_row(const Copy&, Index, float*) const;
template void CosineSurrogates::add_row(const Copy&, Index, double*) const;

}  // namespace powmap::detail
