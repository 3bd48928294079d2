// All eigenvectors of a tridiagonal matrix, by Cuppen's divide and conquer.
//
// Taking out one coupling leaves two halves Q₁ D₁ Q₁ᵀ and Q₂ D₂ Q₂ᵀ. The whole then has the vectors
// diag(Q₁, Q₂)·U, where U belongs to diag(D₁, D₂) + z zᵀ. The last such product is left to be made
// block by block, as the vectors are asked for.
#pragma once

#include "eigenvectors/merge.hpp"
#include "runtime/dispatch.hpp"

namespace powmap::detail {

template <class T>
class DivideAndConquer {
 public:
  explicit DivideAndConquer(Index n);

  // For entries of order 1. Replaces `diagonal` by the ascending eigenvalues.
  void solve(double* diagonal, const double* off, Team& team);

  // Writes the vectors first ≤ c < first + count into a block. `spare` is another block.
  void write_vectors(Index first, Index count, T* block, T* spare) const;

 private:
  // Part `number` of the 2^depth into which the rows are divided.
  struct Part {
    int depth;
    Index number;
    [[nodiscard]] Part half(Index which) const { return {depth + 1, 2 * number + which}; }
  };
  struct Workspace {
    explicit Workspace(Index rows) : block(rows * kBlockColumns<T>) {}
    Merge merge;
    Buffer<T> block;
  };

  [[nodiscard]] Index begin(Part part) const { return (n_ * part.number) >> part.depth; }
  [[nodiscard]] Index size(Part part) const {
    return begin({part.depth, part.number + 1}) - begin(part);
  }
  // Where the vectors of a part are kept. Parts two levels apart take turns in one buffer.
  [[nodiscard]] kernels::Rows<T> vectors(Part part) const;

  void solve_alone(Part part, Workspace& workspace, Team& team);
  void solve_leaf(Part part);
  void join(Part part, Workspace* workspaces, Team& team);
  void multiply(Part part, const Merge& merge, Index first, Index count, kernels::Rows<T> out,
                T* spare) const;

  Index n_;
  int leaf_depth_;
  Index strides_[2];
  Buffer<T> vectors_;
  Buffer<double> z_;
  std::vector<Workspace> workspaces_;  // one for each worker
  double* diagonal_ = nullptr;
  const double* off_ = nullptr;
};

}  // namespace powmap::detail
