// The dispatch table: all that the core may call in code compiled for one instruction set.
//
// Kernels are leaves. They neither allocate nor throw, and they call no inline function from
// outside their own namespace: the linker would merge its copies across instruction sets.
//
// A symmetric matrix is stored as *strips*. Its order is padded with zeros to a multiple of the
// strip width b. Strip J holds columns Jb to Jb + b − 1 from row Jb down, row after row, so a row
// of a strip is one or two aligned vectors. Diagonal blocks are stored whole.
#pragma once

#include <cstddef>
#include <cstdint>

namespace powmap::kernels {

using Index = std::ptrdiff_t;

inline constexpr Index kAlignment = 64;
inline constexpr Index kRandomBlock = 16;  // variates are drawn in blocks of this many
inline constexpr Index kPointBlock = 32;   // arrays of trial eigenvalues are padded to this
inline constexpr Index kPanelDepth = 128;  // observations in one panel of a product
inline constexpr Index kMostSweeps = 128;  // in one call of chase_alone
inline constexpr Index kWidestBand = 16;
inline constexpr Index kTileBytes = 128;  // rows of a product are padded to this
inline constexpr Index kLeafOrder = 32;   // the most that diagonalise_leaf takes

template <class T>
struct Strips {
  T* data;
  Index order;  // padded
};

// Rows of a dense matrix, `stride` entries apart.
template <class T>
struct Rows {
  T* data;
  Index count;
  Index stride;
};

// Largest magnitudes of the entries and of A − Aᵀ. `largest` is not finite if an entry is not.
template <class T>
struct Extent {
  T largest;
  T asymmetry;
  T excess;  // of the asymmetry over a few roundings of its own entry; 0 if a copy was made
};

// Names one row of random numbers. Distinct streams share no Philox counter.
struct Stream {
  std::uint64_t seed;
  std::uint64_t row;  // below 2^56
  std::uint32_t member;
  std::uint8_t purpose;
};

// An unreduced tridiagonal matrix with its spectrum inside (−1, 1).
struct Tridiagonal {
  const double* diagonal;
  const double* coupling;  // coupling[i] is the square of entry (i, i − 1)
  Index order;
  Index rescale_every;  // an even number of steps over which the recurrence cannot underflow
};

// Buffers of the reduction to band form; rows are b wide.
template <class T>
struct Reduction {
  Strips<T> matrix;
  Index rows;     // a multiple of 4, from which on all is padding
  T* reflectors;  // order rows: V
  T* factor;      // b rows: F, with Q = I − V F Vᵀ
  T* products;    // order rows per group: the group's part of A V; zero between panels
  T* inner;       // b rows per share of the rows: its part of VᵀA V
  T* update;      // 2·order rows: V and W in turn, with QᵀAQ = A + V Wᵀ + W Vᵀ
};

// The reflections of the chase, from sweep `first` on, each as τ, v[1], ..., v[b − 1]. They take
// the place of the matrix, whose strip j has room for sweeps jb to jb + b − 1.
template <class T>
struct Sweeps {
  Strips<T> matrix;
  Index first;
};

// The direct reduction to tridiagonal form. The matrix stands for A + v wᵀ + w vᵀ.
template <class T>
struct Tridiagonalisation {
  Strips<T> matrix;
  Index rows;  // a multiple of the lanes, from which on all is padding
  const T* v;  // the last reflector
  T* w;
  T* u;         // the next reflector
  T* products;  // `order` entries per group: the group's part of A u; zero between columns
};

// A column of the tridiagonal matrix, and τ of the reflector I − τ u uᵀ that made it.
template <class T>
struct Column {
  T diagonal;
  T off;
  T tau;
};

// The left factor of a product: entry (i, k) is data[i·row_stride + k·column_stride].
template <class T>
struct Strided {
  const T* data;
  Index row_stride;
  Index column_stride;
};

// diag(poles) + z zᵀ, with poles that ascend strictly.
struct RankOne {
  const double* poles;
  const double* z;
  Index order;
};

// Points origin + offset, where each origin is a pole: only so is a point's distance from the
// nearest pole known to full precision. The arrays are padded to kPointBlock.
struct Points {
  const double* origins;
  const double* offsets;
  Index count;
};

// Σ z²/(pole − x) over the poles left and right of x, and the derivatives.
struct SecularSums {
  double left;
  double right;
  double left_slope;
  double right_slope;
};

template <class T>
struct TypedTable {
  Index width;  // b
  Index lanes;

  // layout.hpp
  Extent<T> (*fold)(const T* dense, Index n, Index stride, Index strip, Strips<T> out);
  void (*unfold)(Strips<T> matrix, Index strip, T* dense, Index n);
  void (*scale)(Strips<T> matrix, Index strip, const double* factors, T limit);
  // ranges.hpp
  bool (*ranges)(const T* data, Index rows, Index columns, Index row_stride, Index column_stride,
                 T* low, T* high);
  // power.hpp
  void (*power)(const T* in, T* out, Index count, double q);
  // gram.hpp
  void (*stage)(const double* row, double* mean, double step, double gain, T* panel, Index order);
  void (*gram)(const T* panel, Index depth, Index lead, Index first, Index last, Strips<T> sum);
  // cholesky.hpp
  bool (*factor_diagonal)(Strips<T> matrix, Index n, Index i, T least, T* inverses);
  void (*factor_beside)(Strips<T> matrix, Index top, Index bottom, Index first, Index last,
                        const T* inverses);
  void (*solve_factored)(Strips<T> factor, const T* inverses, T* x);
  // pairs.hpp
  using AddPairs = void (*)(Rows<const T> a, Rows<const T> b, Index length, double* out,
                            Index out_stride);
  AddPairs add_distances;
  AddPairs add_shared_distances;
  AddPairs add_dots;
  // multiply.hpp
  void (*multiply)(Strided<T> left, Rows<const T> right, Index width, bool add, Rows<T> out);
  void (*chain_reflections)(const double* overlaps, const T* tau, Index width, Rows<T> sums);
  void (*orient)(Rows<T> vectors, Index width);
  // direct.hpp
  Column<T> (*next_column)(const Tridiagonalisation<T>& work, Index k, T last_tau, Index groups);
  void (*update_and_multiply)(const Tridiagonalisation<T>& work, Index k, Index group,
                              Index groups);
  // secular.hpp
  void (*secular_vectors)(RankOne matrix, const Index* places, Points roots, Rows<T> out);
  // band.hpp
  void (*factor_panel)(const Reduction<T>& work, Index panel);
  void (*sweep_strips)(const Reduction<T>& work, Index panel, Index group, Index groups);
  void (*sum_products)(const Reduction<T>& work, Index panel, Index groups, Index share,
                       Index shares);
  void (*form_update)(const Reduction<T>& work, Index panel, Index share, Index shares);
  // chase.hpp
  void (*chase_together)(T* bands, Index n);
  Index (*chase_alone)(T* band, Index n, T* scratch, Sweeps<T> record);
  Index (*chase_in_double)(double* band, Index n, double* scratch, Sweeps<T> record);
  void (*undo_sweeps)(Sweeps<T> record, Index count, Index width, Rows<T> vectors);
  // krylov.hpp
  void (*multiply_strips)(Strips<T> matrix, Index group, Index groups, Rows<const T> x, T* y);
  void (*multiply_dense)(const T* dense, Index n, Index group, Index groups, Rows<const T> x, T* y);
  void (*project)(Rows<const T> a, Rows<const T> x, Index length, Rows<T> dots);
  void (*add_combinations)(Rows<const T> a, Rows<const T> weights, Index length, Rows<T> y);
};

struct Table {
  const char* name;
  TypedTable<double> f64;
  TypedTable<float> f32;

  // random.hpp
  void (*normals)(Stream stream, Index first, Index last, double* row);
  void (*uniforms)(Stream stream, Index count, double* row);
  void (*flip_signs)(const float* in, const std::uint32_t* words, Index count, double* out);
  void (*students)(Stream stream, double dof, Index count, double* row);
  double (*chi)(Stream stream, double dof);
  // sturm.hpp
  void (*count_above)(const Tridiagonal& matrix, const double* x, Index count, std::int64_t* out);
  void (*laguerre)(const Tridiagonal& matrix, const double* x, const double* parity, Index count,
                   double* steps);
  // secular.hpp
  void (*secular_sums)(RankOne matrix, Points points, SecularSums* out);
  void (*secular_weights)(RankOne matrix, Points roots, Index first, Index last, double* z);
  // leaf.hpp
  void (*diagonalise_leaf)(double* diagonal, double* off, Index n, double negligible,
                           double* vectors);
};

namespace baseline {
extern const Table kTable;
}
namespace avx2 {
extern const Table kTable;
}
namespace avx512 {
extern const Table kTable;
}

}  // namespace powmap::kernels
