#include "eigenvectors/divide.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace powmap::detail {
namespace {

template <class T>
constexpr double kNegligible = sizeof(T) == 8 ? 0x1p-51 : 0x1p-25;

int leaf_depth(Index n) {
  int depth = 0;
  while (ceil_div(n, Index{1} << depth) > (depth == 0 ? kernels::kLeafOrder : 24)) ++depth;
  return depth;
}

}  // namespace

template <class T>
DivideAndConquer<T>::DivideAndConquer(Index n)
    : n_(n),
      leaf_depth_(leaf_depth(n)),
      strides_{padded_stride<T>(leaf_depth_ == 0 ? n : ceil_div(n, 4)),
               padded_stride<T>(ceil_div(n, 2))},
      vectors_(n * (strides_[0] + strides_[1])),
      z_(n) {}

template <class T>
kernels::Rows<T> DivideAndConquer<T>::vectors(Part part) const {
  const Index stride = strides_[part.depth % 2];
  return {vectors_.data() + part.depth % 2 * n_ * strides_[0] + begin(part) * stride, size(part),
          stride};
}

template <class T>
void DivideAndConquer<T>::solve(double* diagonal, const double* off, Team& team) {
  diagonal_ = diagonal;
  off_ = off;
  while (int(workspaces_.size()) < team.size()) workspaces_.emplace_back(ceil_div(n_, 2));
  for (Index leaf = 1; leaf < Index{1} << leaf_depth_; ++leaf) {
    const Index cut = begin({leaf_depth_, leaf});
    diagonal[cut - 1] -= std::abs(off[cut - 1]);
    diagonal[cut] -= std::abs(off[cut - 1]);
  }

  // Small parts are dealt out whole, and the team joins the large ones together.
  int depth = 0;
  while (depth < leaf_depth_ && (1 << depth) < 4 * (team.size() - 1)) ++depth;
  team.for_each(Index{1} << depth, [&](Index number, int worker) {
    Team alone = team.alone();
    solve_alone({depth, number}, workspaces_[worker], alone);
  });
  while (--depth >= 0) {
    for (Index number = 0; number < Index{1} << depth; ++number)
      join({depth, number}, workspaces_.data(), team);
  }
}

template <class T>
void DivideAndConquer<T>::solve_alone(Part part, Workspace& workspace, Team& team) {
  for (int depth = leaf_depth_; depth >= part.depth; --depth) {
    const Index count = Index{1} << (depth - part.depth);
    for (Index number = part.number * count; number < (part.number + 1) * count; ++number) {
      if (depth == leaf_depth_) {
        solve_leaf({depth, number});
      } else {
        join({depth, number}, &workspace, team);
      }
    }
  }
}

template <class T>
void DivideAndConquer<T>::solve_leaf(Part part) {
  constexpr Index kMost = kernels::kLeafOrder;
  const Index n = size(part);
  double* const diagonal = diagonal_ + begin(part);
  std::array<double, kMost> values;
  std::array<double, kMost> off;
  alignas(kernels::kAlignment) std::array<double, kMost * kMost> rows;
  std::copy_n(diagonal, n, values.begin());
  std::copy_n(off_ + begin(part), n - 1, off.begin());
  table().diagonalise_leaf(values.data(), off.data(), n, kNegligible<T> / 2, rows.data());

  const kernels::Rows<T> out = vectors(part);
  for (Index k = 0; k < n; ++k) {
    Index rank = 0;
    for (Index l = 0; l < k; ++l) rank += Index{values[l] <= values[k]};
    for (Index l = k + 1; l < n; ++l) rank += Index{values[l] < values[k]};
    diagonal[rank] = values[k];
    for (Index i = 0; i < n; ++i) out.data[i * out.stride + rank] = T(rows[k * kMost + i]);
  }
}

template <class T>
void DivideAndConquer<T>::join(Part part, Workspace* workspaces, Team& team) {
  const kernels::Rows<T> upper = vectors(part.half(0));
  const kernels::Rows<T> lower = vectors(part.half(1));
  const Index first = begin(part);
  const double coupling = off_[first + upper.count - 1];
  const double root = std::sqrt(std::abs(coupling));
  double* const z = &z_[first];
  for (Index c = 0; c < upper.count; ++c)
    z[c] = root * upper.data[(upper.count - 1) * upper.stride + c];
  for (Index c = 0; c < lower.count; ++c)
    z[upper.count + c] = std::copysign(root, coupling) * lower.data[c];
  workspaces->merge.solve(diagonal_ + first, z, upper.count, size(part), kNegligible<T>, team);
  if (part.depth == 0) return;

  const kernels::Rows<T> out = vectors(part);
  team.for_ranges(out.count, kBlockColumns<T>, [&](Index left, Index right, int worker) {
    [[maybe_unused]] const FlushSubnormals flush;
    multiply(part, workspaces->merge, left, right - left, {out.data + left, out.count, out.stride},
             workspaces[worker].block.data());
  });
}

template <class T>
void DivideAndConquer<T>::multiply(Part part, const Merge& merge, Index first, Index count,
                                   kernels::Rows<T> out, T* spare) const {
  const Index width = whole_tiles<T>(count);
  merge.write_vectors(first, count, width, spare);
  for (const Index which : {0, 1}) {
    const kernels::Rows<T> half = vectors(part.half(which));
    const Index top = begin(part.half(which)) - begin(part);
    typed_table<T>().multiply({half.data, half.stride, 1},
                              {spare + top * kBlockColumns<T>, half.count, kBlockColumns<T>}, width,
                              false, {out.data + top * out.stride, half.count, out.stride});
  }
}

template <class T>
void DivideAndConquer<T>::write_vectors(Index first, Index count, T* block, T* spare) const {
  if (leaf_depth_ > 0) {
    multiply({0, 0}, workspaces_[0].merge, first, count, {block, n_, kBlockColumns<T>}, spare);
    return;
  }
  const kernels::Rows<T> leaf = vectors({0, 0});
  for (Index i = 0; i < n_; ++i) {
    T* const row = block + i * kBlockColumns<T>;
    std::fill(std::copy_n(leaf.data + i * leaf.stride + first, count, row),
              row + whole_tiles<T>(count), T{0});
  }
}

template class DivideAndConquer<double>;
template class DivideAndConquer<float>;

}  // namespace powmap::detail
