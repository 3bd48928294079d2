// The loops of `analyze`. Series are contiguous, with a row per observation, and NaN is a gap.
#pragma once

#include <cstdint>
#include <vector>

#include "noise/sampling.hpp"

namespace powmap::detail {

// Writes the eigenvalues of one matrix at each of the `powers`. No mapped matrix is written out.
void mapped_spectra(Stack<double> matrix, const std::vector<double>& powers, double* out,
                    const Control& control);

// Projects the mapped matrix, in single precision, on the space of so many `steps` of Lanczos's
// process from `width` random vectors, which come first. Writes the projection and returns its
// order, which is width·steps unless the space ends before.
Index projection(Stack<double> matrix, double q, Index width, Index steps, double* out,
                 const Control& control);

// How a matrix is made of series. Pairs without a measure get 0.
struct Adjustment {
  // If not null, each series is regressed on this portfolio, and the residuals are correlated.
  const double* market = nullptr;
  // Whether the market's part is then put back, as it is over all rows.
  bool with_market = false;
  // If not null, correlation (k, l) is multiplied by damping[k]·damping[l].
  const double* damping = nullptr;
};

class CosineSurrogates;

// z = F Lᵀ + e. Copies keep the factors F and no other correlation.
struct NullModel {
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

struct FactorTest {
  double q;
  std::vector<double> spectrum;  // of the data, ascending
  Index kept;                    // the least count, and the eigenvalues that a copy's factors take
  Index most;
  // For i + 1 copies, by how many standard deviations an eigenvalue must top their mean. Its size
  // is the most copies to draw.
  std::vector<double> margins;
  std::uint64_t seed;
  int round;  // keeps the tests of one seed apart
};

struct FactorCount {
  Index count;               // of the data's eigenvalues that stand above the copies
  std::vector<double> tops;  // of each copy that was needed, beyond its factors
};

// The order of the matrix that stands for n complete series at the power q: unmapped, the matrix
// of the rows has the same eigenvalues, but for zeros.
Index measured_order(const Sampling& sampling, double q);

// Writes the mapped matrix of z, of the `measured_order`.
void measured_matrix(const Sampling& sampling, const float* z, const Adjustment& adjustment,
                     double q, float* out, const Control& control);

// Writes the smallest and largest eigenvalue, unmapped and then mapped, of each of so many
// `copies` of z in which each series is shuffled in time on its own.
void shuffled_ends(const Sampling& sampling, const float* z, double q, Index copies,
                   std::uint64_t seed, double* out, const Control& control);

// The same for unrelated copies that keep each series' memory.
void surrogate_ends(const Sampling& sampling, const CosineSurrogates& surrogates, double q,
                    Index copies, std::uint64_t seed, double* out, const Control& control);

// Draws copies until more would hardly change the count.
FactorCount count_factors(const Sampling& sampling, const NullModel& null,
                          const Adjustment& adjustment, const FactorTest& test,
                          const Control& control);

}  // namespace powmap::detail
