// The one loop: a source makes each matrix, every power maps it, and every measure reads the
// result. Ensembles, the copies of `analyze` and sliding windows all run through it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "matrices/symmetric.hpp"

namespace powmap::detail {

// A matrix of products as its source holds it: in strips, or else contiguous. One of order 0 is
// passed over.
template <class T>
struct SampleMatrix {
  SampleMatrix() = default;
  // NOLINTNEXTLINE(misc-explicit-constructor)
  SampleMatrix(const Symmetric<T>& matrix) : n(matrix.n()), strips(&matrix) {}
  SampleMatrix(const T* matrix, Index order) : n(order), dense(matrix) {}

  Index n = 0;
  const Symmetric<T>* strips = nullptr;
  const T* dense = nullptr;
};

// The work for one matrix, and the memory of one worker.
struct Cost {
  double flops;
  double bytes;
};

template <class T>
struct MatrixSource {
  // Makes matrix i, which lasts until the next call. The team advances by 1.
  using Sampler = std::function<SampleMatrix<T>(Index i, Team& team)>;

  Index count;
  Cost cost;
  std::function<Sampler()> sampler;  // called once by each worker
  // For a handful of large matrices: threads share each, which saves memory and lets them finish
  // together.
  bool share_large = false;
};

// One matrix at one power. A measure maps it straight into the workspace that it then destroys.
template <class T>
struct MappedMatrix {
  SampleMatrix<T> sample;
  double q;
  Index member;
  Index slot;  // member·powers + the number of this power
  // The leading eigenvalues and their n × top vectors, once `eigenpairs` has found them.
  const T* values = nullptr;
  const T* vectors = nullptr;

  // Returns the largest magnitude.
  T write(const Symmetric<T>& out, Team& team) const;
};

template <class T>
struct MatrixMeasure {
  struct Reader {
    // The team advances by up to 1. `out` is written by the time that `flush` returns.
    std::function<void(MappedMatrix<T>& matrix, T* out, Team& team)> read;
    std::function<void(Team& team)> flush = nullptr;
  };

  Index width;  // of `out`
  Cost cost;
  std::function<Reader(Index expected)> reader;  // called once by each worker
  bool needs_pairs = false;
};

// Measure m of slot s goes to out[m] + s·width. A measure of width 0 needs no entry in `out`.
template <class T>
void sweep(const MatrixSource<T>& source, const std::vector<double>& q,
           const std::vector<MatrixMeasure<T>>& measures, const std::vector<T*>& out, Job& job);

}  // namespace powmap::detail
