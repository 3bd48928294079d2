#include "eigenvalues/lanczos.hpp"

#include <algorithm>
#include <cmath>

#include "eigenvalues/scaling.hpp"

namespace powmap::detail {
namespace {

constexpr Index kPiece = 512;  // entries of a vector that are summed apart, or given to a task
constexpr int kMostPasses = 5;
constexpr std::uint64_t kSeed = 0x4C616E637A6F73;
constexpr std::uint8_t kPurpose = 0xFF;  // one that no simulation uses

// Calls task(first, last) for each piece, on the team if `rows` vectors make that worth it.
template <class Task>
void for_pieces(Index length, Index rows, Team& team, const Task& task) {
  const Index grain = kPiece * (1 + kEntriesPerTask / (rows * kPiece));
  team.for_ranges(length, grain, [&](Index first, Index last, int) {
    [[maybe_unused]] const FlushSubnormals flush;
    for (; first < last; first += kPiece) task(first, std::min(first + kPiece, last));
  });
}

template <class T>
double dot(const T* a, const T* b, Index length) {
  double sum = 0;
  for (Index i = 0; i < length; i += kPiece) {
    T part = 0;
    typed_table<T>().project({a + i, 1, 0}, {b + i, 1, 0}, std::min(kPiece, length - i),
                             {&part, 1, 0});
    sum += part;
  }
  return sum;
}

}  // namespace

template <class T>
Operand<T>::Operand(const Symmetric<T>& matrix, T largest, Team& team)
    : n_(matrix.n()),
      exponent_(exponent_of(largest)),
      in_memory_(extreme(largest) ? rescale(matrix, largest, team) : 0),
      strips_(matrix.strips()) {}

template <class T>
Operand<T>::Operand(const T* dense, Index n, T largest)
    : n_(n), exponent_(exponent_of(largest)), dense_(dense) {}

template <class T>
void Operand<T>::multiply(Index group, Index groups, kernels::Rows<const T> x, T* y) const {
  [[maybe_unused]] const FlushSubnormals flush;
  if (dense_ != nullptr) {
    typed_table<T>().multiply_dense(dense_, n_, group, groups, x, y);
  } else {
    typed_table<T>().multiply_strips(strips_, group, groups, x, y);
  }
}

template <class T>
Lanczos<T>::Lanczos(const Operand<T>& matrix, Index width, Index most_steps, Team& team)
    : matrix_(matrix),
      width_(width),
      capacity_(most_steps * width),
      length_(round_up(matrix.n(), kernels::kWidestBand)),
      stride_(padded_stride<T>(length_)),
      groups_(groups_for(matrix.n())),
      basis_((capacity_ + width) * stride_),
      parts_(groups_ * width * stride_) {
  for (Index c = 0; c < width_; ++c) draw(vector(c));
  if (!orthonormalise(0, 0, team)) capacity_ = 0;
}

template <class T>
bool Lanczos<T>::step(Team& team) {
  if (size_ == capacity_) return false;
  multiply(team);
  if (!orthonormalise(size_ + width_, std::max<Index>(size_ - width_, 0), team)) {
    capacity_ = size_;
    return false;
  }
  for (Index c = 0; c < width_; ++c) {
    for (Index r = c; r < width_; ++r)
      band_.push_back((diagonal_[r * width_ + c] + diagonal_[c * width_ + r]) / 2);
    for (Index r = 0; r <= c; ++r) band_.push_back(factor_[r * width_ + c]);
  }
  size_ += width_;
  return true;
}

template <class T>
void Lanczos<T>::multiply(Team& team) {
  const Index block = width_ * stride_;
  team.for_each(groups_, [&](Index task, int) {
    // There and back again: what was read last is still in the cache.
    const Index group = size_ / width_ % 2 == 0 ? task : groups_ - 1 - task;
    std::fill_n(&parts_[group * block], block, T{0});
    matrix_.multiply(group, groups_, {vector(size_), width_, stride_}, &parts_[group * block]);
  });
  T* const next = vector(size_ + width_);
  const std::vector<T> gains(groups_, matrix_.gain());
  for_pieces(block, groups_, team, [&](Index first, Index last) {
    std::fill(next + first, next + last, T{0});
    typed_table<T>().add_combinations({&parts_[first], groups_, block}, {gains.data(), 1, 0},
                                      last - first, {next + first, 1, 0});
  });
}

// The first pass needs only the vectors from `nearest` on. Each further one removes the rounding
// errors of the one before, and leaves none of its own unless much has cancelled.
template <class T>
bool Lanczos<T>::orthonormalise(Index block, Index nearest, Team& team) {
  diagonal_.assign(width_ * width_, 0);
  factor_.assign(width_ * width_, 0);
  for (Index c = 0; c < width_; ++c) factor_[c * width_ + c] = 1;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    if (block > 0) remove_overlaps(pass == 0 ? nearest : 0, block, team);
    if (orthonormalise_within(block) > 0.7 && pass > 0) return true;
  }
  return false;
}

// Takes from the block its parts along the vectors first ≤ j < block.
template <class T>
void Lanczos<T>::remove_overlaps(Index first, Index block, Team& team) {
  const auto& kernel = typed_table<T>();
  const Index count = block - first;
  const Index size = count * width_;
  const Index pieces = ceil_div(length_, kPiece);
  overlaps_.assign(pieces * size, 0);
  for_pieces(length_, size, team, [&](Index begin, Index end) {
    kernel.project({vector(first) + begin, count, stride_},
                   {vector(block) + begin, width_, stride_}, end - begin,
                   {&overlaps_[begin / kPiece * size], width_, count});
  });
  for (Index i = 0; i < size; ++i) {
    double sum = 0;
    for (Index piece = 0; piece < pieces; ++piece) sum += overlaps_[piece * size + i];
    overlaps_[i] = T(-sum);
  }
  for_pieces(length_, size, team, [&](Index begin, Index end) {
    kernel.add_combinations({vector(first) + begin, count, stride_},
                            {overlaps_.data(), width_, count}, end - begin,
                            {vector(block) + begin, width_, stride_});
  });
  for (Index r = 0; r < width_; ++r) {
    for (Index k = 0; k < width_; ++k) {
      const double overlap = -overlaps_[(k + 1) * count - width_ + r];
      for (Index c = k; c < width_; ++c)
        diagonal_[r * width_ + c] += overlap * factor_[k * width_ + c];
    }
  }
}

// Gram and Schmidt's process, twice for each vector. Returns the least length that one had left.
template <class T>
double Lanczos<T>::orthonormalise_within(Index block) {
  [[maybe_unused]] const FlushSubnormals flush;
  double least = 1;
  for (Index c = 0; c < width_; ++c) {
    T* const own = vector(block + c);
    double* const row = &factor_[c * width_];
    for (Index k = 0; k < 2 * c; ++k) {
      const T* const other = vector(block + k % c);
      const T weight = T(-dot(other, own, length_));
      typed_table<T>().add_combinations({other, 1, 0}, {&weight, 1, 0}, length_, {own, 1, 0});
      for (Index l = c; l < width_; ++l) factor_[k % c * width_ + l] -= weight * row[l];
    }
    double length = std::sqrt(dot(own, own, length_));
    least = std::min(least, length);
    if (length < std::numeric_limits<T>::epsilon() / 16) {  // nothing is left, so start afresh
      std::fill_n(row, width_, 0);
      draw(own);
      length = std::sqrt(dot(own, own, length_));
    }
    const T scale = T(1 / length);
    for (Index i = 0; i < length_; ++i) own[i] *= scale;
    for (Index l = c; l < width_; ++l) row[l] /= scale;
  }
  return least;
}

template <class T>
void Lanczos<T>::draw(T* vector) {
  std::vector<double> normals(round_up(matrix_.n(), kernels::kRandomBlock));
  table().normals({kSeed, std::uint64_t(drawn_++), 0, kPurpose}, 0, matrix_.n(), normals.data());
  for (Index i = 0; i < stride_; ++i) vector[i] = i < matrix_.n() ? T(normals[i]) : 0;
}

template <class T>
void Lanczos<T>::write_projection(const Symmetric<double>& out) const {
  const Index b = out.width();
  std::fill_n(out.data(), out.size(), 0.0);
  for (Index j = 0; j < size_; ++j) {
    for (Index i = j; i < std::min(size_, j + width_ + 1); ++i) {
      out.row(i, j / b)[j % b] = entry(i, j);
      if (i / b == j / b) out.row(j, j / b)[i % b] = entry(i, j);
    }
  }
}

template <class T>
void Lanczos<T>::combine(kernels::Rows<const T> weights, kernels::Rows<T> out, Team& team) const {
  for_pieces(length_, size_ * out.count, team, [&](Index first, Index last) {
    typed_table<T>().add_combinations({vector(0) + first, size_, stride_}, weights, last - first,
                                      {out.data + first, out.count, out.stride});
  });
}

template class Operand<double>;
template class Operand<float>;
template class Lanczos<double>;
template class Lanczos<float>;

}  // namespace powmap::detail
