#include "eigenvectors/decomposer.hpp"

#include <algorithm>
#include <cmath>

#include "eigenvalues/scaling.hpp"
#include "eigenvectors/inverse.hpp"

namespace powmap::detail {
namespace {

// Inverse iteration costs n·top², and so gives way to divide and conquer.
bool few(Index n, Index top) { return top <= n / 8 && top <= 128; }

// The way over a band is the quicker there and the slower back. The direct way passes over the
// matrix once for each column, which is slow once that has outgrown the caches.
template <class T>
bool goes_by_band(Index n, Index top) {
  return Symmetric<T>::bytes(n) > (top <= n / 6 ? 6e5 : 32e6);
}

}  // namespace

template <class T>
Decomposer<T>::Decomposer(Index n, Index top, double share)
    : n_(n),
      share_(share),
      matrix_(n),
      by_band_(goes_by_band<T>(n, top)),
      reflectors_(n, by_band_ ? matrix_.order() - matrix_.width() : std::max<Index>(n - 2, 0)),
      diagonal_(n),
      off_(n),
      spectrum_(n) {}

template <class T>
void Decomposer<T>::reduce(T largest, Team& team) {
  exponent_ = rescale(matrix_, largest, team);
  if (by_band_) {
    BandReduction<T> reduction(n_);
    reduction.to_band(matrix_, reflectors_.storage(), share_ * kReducing, team);
    reduction.chase(matrix_, diagonal_.data(), off_.data(), true, team);
  } else {
    DirectReduction<T>(matrix_.order())
        .run(matrix_, diagonal_.data(), off_.data(), reflectors_.storage(), share_ * kReducing,
             team);
  }

  double most = 0;
  for (Index k = 0; k < n_; ++k) most = std::max({most, std::abs(diagonal_[k]), std::abs(off_[k])});
  const int further = most == 0 ? 0 : std::ilogb(most);
  const double scale = std::ldexp(1.0, -further);
  for (Index k = 0; k < n_; ++k) {
    diagonal_[k] *= scale;
    off_[k] *= scale;
  }
  exponent_ += further;
}

// By Sylvester's law, as many as T − bound has positive pivots.
template <class T>
Index Decomposer<T>::count_above(double bound) const {
  bound = std::ldexp(bound, -exponent_);
  Index count = 0;
  double pivot = 1;
  for (Index k = 0; k < n_; ++k) {
    pivot = diagonal_[k] - bound - (k > 0 ? off_[k - 1] * off_[k - 1] / pivot : 0);
    if (pivot == 0) pivot = -1e-100;
    count += Index{pivot > 0};
  }
  return count;
}

template <class T>
std::vector<double> Decomposer<T>::spectrum(Team& team) const {
  std::vector<double> values(diagonal_.data(), diagonal_.data() + n_);
  TridiagonalSolver(n_, kTolerance<T>).solve(values.data(), off_.data(), n_, team);
  scale_back(values.data(), n_, exponent_, values.data());
  return values;
}

template <class T>
void Decomposer<T>::extract(Index top, T* values, T* vectors, Team& team) {
  reflectors_.prepare(team);
  const bool found = few(n_, top) && find_few(top, team);
  if (!found) {
    if (!all_) all_.emplace(n_);
    std::copy_n(diagonal_.data(), n_, spectrum_.data());
    all_->solve(spectrum_.data(), off_.data(), team);
  }
  const Index skipped = n_ - top;
  scale_back(&spectrum_[skipped], top, exponent_, values);

  constexpr Index kStride = kBlockColumns<T>;
  while (int(blocks_.size()) < 2 * team.size())
    blocks_.emplace_back((n_ + kernels::kWidestBand) * kStride);
  const Index tasks = round_up(ceil_div(top, kStride), team.size());
  const Index grain = std::min(kStride, whole_tiles<T>(ceil_div(top, tasks)));
  team.for_ranges(top, grain, [&](Index first, Index last, Index worker) {
    T* const block = blocks_[2 * worker].data();
    const Index count = last - first;
    [[maybe_unused]] const FlushSubnormals flush;
    if (found) {
      copy_few(first, count, block);
    } else {
      all_->write_vectors(skipped + first, count, block, blocks_[2 * worker + 1].data());
    }
    if (by_band_) undo_chase(block, whole_tiles<T>(count), team);
    reflectors_.apply(block, whole_tiles<T>(count), team);
    typed_table<T>().orient({block, n_, kStride}, whole_tiles<T>(count));
    for (Index i = 0; i < n_; ++i)
      std::copy_n(block + i * kStride, count, vectors + i * top + first);
    team.advance(share_ * (1 - kReducing) * double(count) / double(top));
  });
}

template <class T>
void Decomposer<T>::undo_chase(T* block, Index width, Team& team) const {
  constexpr Index kSweeps = 24;  // together, on rows that stay in the first-level cache
  // The last reflectors of a sweep overhang the matrix.
  std::fill_n(block + n_ * kBlockColumns<T>, kernels::kWidestBand * kBlockColumns<T>, T{0});
  for (Index last = n_ - 2; last > 0; last -= kSweeps) {
    team.checkpoint();
    const Index first = std::max<Index>(0, last - kSweeps);
    typed_table<T>().undo_sweeps({matrix_.strips(), first}, last - first, width,
                                 {block + first * kBlockColumns<T>, n_ - first, kBlockColumns<T>});
  }
}

template <class T>
bool Decomposer<T>::find_few(Index top, Team& team) {
  if (!bisection_) bisection_.emplace(n_, kTolerance<double>);
  few_.resize(top * padded_stride<double>(n_));
  std::copy_n(diagonal_.data(), n_, spectrum_.data());
  bisection_->solve(spectrum_.data(), off_.data(), top, team);
  return iterate_inversely(diagonal_.data(), off_.data(), n_, &spectrum_[n_ - top],
                           {few_.data(), top, padded_stride<double>(n_)}, team);
}

template <class T>
void Decomposer<T>::copy_few(Index first, Index count, T* block) const {
  const Index stride = padded_stride<double>(n_);
  const Index width = whole_tiles<T>(count);
  for (Index i = 0; i < n_; ++i) {
    for (Index c = 0; c < width; ++c)
      block[i * kBlockColumns<T> + c] = c < count ? T(few_[(first + c) * stride + i]) : 0;
  }
}

template class Decomposer<double>;
template class Decomposer<float>;

}  // namespace powmap::detail
