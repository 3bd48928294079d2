// The loops of `analyze`. Series are contiguous, with a row per observation, and NaN is a gap.
#pragma once

#include <cstdint>
#include <vector>

#include "powmap/detail/core.hpp"

namespace powmap::detail {

// Divides each row by its divisor, and then gives each series a weighted mean of 0 and a variance
// of 1 over its own rows.
template <class In, class Out>
void standardise(View<In> series, const double* weights, const double* divisors, Out* z,
                 const Control& control);

// Writes the eigenvalues of one matrix at each of the `powers`. No mapped matrix is written out.
void mapped_spectra(Stack<double> matrix, const std::vector<double>& powers, double* out,
                    const Control& control);

// Projects the mapped matrix, in single precision, on the space of so many `steps` of Lanczos's
// process from `width` random vectors, which come first. Writes the projection and returns its
// order, which is width·steps unless the space ends before.
Index projection(Stack<double> matrix, double q, Index width, Index steps, double* out,
                 const Control& control);

// The series (z − scores·vectorᵀ)·scales, whose matrix is (C −
// value·vector·vectorᵀ)·scales·scalesᵀ.
struct Deflation {
  double value;
  const double* vector;
  const double* scores;
  const double* scales;
};

// Sums over the pairs k ≠ l.
struct PairSums {
  double variances;  // Var(C_kl), for independent rows of any distribution
  double squares;    // C_kl²
};

// For complete standardised series, with weights that add up to 1 and their `matrix`.
template <class T>
PairSums sampling_variance(View<T> z, const double* weights, const double* matrix,
                           const Deflation& deflation, const Control& control);

// The weights of the rows and the places of the gaps, which all copies share with the data. Series
// that have the same rows have the same pattern.
class Sampling {
 public:
  // At most 128 rows: one or two stretches, within which an exposure is taken to be constant.
  struct Block {
    Index first;
    Index middle;
    Index last;
    [[nodiscard]] Index depth() const { return last - first; }
  };
  // Unbroken rows of a pattern, counted from the start of their block.
  struct Run {
    std::uint8_t first;
    std::uint8_t last;
  };

  // `present` has a row for each pattern. `shared` is the weight of the rows that two patterns
  // share, or 0 if they are too few.
  Sampling(const double* weights, View<bool> present, const double* shared, const Index* pattern,
           Index n);

  Index n;
  Index rows;
  Index patterns;
  std::vector<Index> pattern;  // of each series
  std::vector<Block> blocks;
  std::vector<float> roots;         // of the weights, scaled to suit single precision
  std::vector<float> shared_roots;  // 1/√shared on that scale, or 0
  std::vector<Run> runs;
  std::vector<Index> first_run;  // by block and pattern, with one more at the end
  std::vector<Index> preceding;  // the rows of each pattern before each block
};

// How a matrix is made of series. Pairs without a measure get 0.
struct Measure {
  // If not null, each series is regressed on this portfolio, and the residuals are correlated.
  const double* market = nullptr;
  // Whether the market's part is then put back, as it is over all rows.
  bool with_market = false;
  // If not null, correlation (k, l) is multiplied by damping[k]·damping[l].
  const double* damping = nullptr;
};

class CosineSurrogates;

// z = F Lᵀ + e. Copies keep the factors F and no other correlation.
struct Null {
  View<float> loadings;  // L, n × r
  // Without series, copies are Gaussian, and e has these standard deviations.
  const float* own = nullptr;
  // With series, F is drawn as scores + N·spread, and each residual gets a random sign.
  const float* z = nullptr;
  const float* scores = nullptr;         // rows × r
  const float* spreads = nullptr;        // r × r matrices
  const Index* spread_of = nullptr;      // each row
  const float* leverage = nullptr;       // of each row
  const float* inverse_share = nullptr;  // of the weight that each series has
  // For series with memory, F is the `scores` themselves, and e gets its random signs by frequency.
  const CosineSurrogates* residuals = nullptr;
};

struct Trial {
  double q;
  std::vector<double> spectrum;  // of the data, ascending
  Index kept;                    // the least count, and the eigenvalues that a copy's factors take
  Index most;
  // For i + 1 copies, by how many standard deviations an eigenvalue must top their mean. Its size
  // is the most copies to draw.
  std::vector<double> margins;
  std::uint64_t seed;
  int round;  // keeps the trials of one seed apart
};

struct Verdict {
  Index count;               // of the data's eigenvalues that stand above the copies
  std::vector<double> tops;  // of each copy that was needed, beyond its factors
};

// The order of the matrix that stands for n complete series at the power q: unmapped, the matrix
// of the rows has the same eigenvalues, but for zeros.
Index measured_order(const Sampling& sampling, double q);

// Writes the mapped matrix of z, of the `measured_order`.
void measured_matrix(const Sampling& sampling, const float* z, const Measure& measure, double q,
                     float* out, const Control& control);

// Writes the smallest and largest eigenvalue, unmapped and then mapped, of each of so many
// `copies` of z in which each series is shuffled in time on its own.
void shuffled_ends(const Sampling& sampling, const float* z, double q, Index copies,
                   std::uint64_t seed, double* out, const Control& control);

// The same for unrelated copies that keep each series' memory.
void surrogate_ends(const Sampling& sampling, const CosineSurrogates& surrogates, double q,
                    Index copies, std::uint64_t seed, double* out, const Control& control);

// Draws copies until more would hardly change the count.
Verdict judge(const Sampling& sampling, const Null& null, const Measure& measure,
              const Trial& trial, const Control& control);

}  // namespace powmap::detail
