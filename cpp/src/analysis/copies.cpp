// The copies of `analyze` as a source of the one loop, and the ends of their spectra as its
// measure.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <optional>

#include "analysis/copy_correlator.hpp"
#include "eigenvalues/ends.hpp"
#include "engine/sweep.hpp"
#include "matrices/power_map.hpp"
#include "noise/surrogates.hpp"

namespace powmap::detail {
namespace {

constexpr double kRounding = 1e-5;  // of single precision
constexpr Index kLeastCopies = 3;

// The matrices of so many `copies`, each of which takes `bytes`. Once `enough` is set, no more are
// made.
template <class Copies>
MatrixSource<float> matrices_of(const Copies& copies, Index count, double bytes,
                                const Sampling& sampling, const Adjustment& adjustment, Index order,
                                const std::atomic<bool>& enough) {
  const auto sampler = [&, order] {
    const auto correlator = std::make_shared<CopyCorrelator>(sampling, adjustment, order, 1);
    return [&, correlator](Index i, Team& team) {
      return enough ? SampleMatrix<float>() : correlator->matrix(copies.copy(i, team), team);
    };
  };
  return {count,
          {CopyCorrelator::flops(sampling, order), CopyCorrelator::bytes(sampling, order) + bytes},
          sampler,
          true};
}

// Calls read(matrix, ends), where ends(skip, both) is `EndFinder::find` for that matrix.
template <class Read>
MatrixMeasure<float> ends_measure(Index order, const Read& read) {
  const auto reader = [order, &read](Index) -> MatrixMeasure<float>::Reader {
    const auto finder = std::make_shared<EndFinder<float>>(order);
    return {[finder, &read](const MappedMatrix<float>& matrix, float*, Team& team) {
      read(matrix, [&](Index skip, bool both) {
        if (skip >= matrix.sample.n) return Ends{0, 0};  // the matrix of the rows lacks these zeros
        return finder->find(matrix.write(finder->matrix(), team), team, skip, both);
      });
    }};
  };
  return {0, {EndFinder<float>::flops(order), EndFinder<float>::bytes(order)}, reader};
}

double copy_bytes(const Sampling& sampling, const NullModel& null) {
  return null.residuals == nullptr ? 0 : CosineSurrogates::bytes(sampling.rows, sampling.n);
}

template <class Copies>
void write_ends(const Sampling& sampling, const Copies& copies, Index count, double bytes, double q,
                double* out, Job& job) {
  const auto read = [&](const MappedMatrix<float>& matrix, const auto& ends) {
    // Centring leaves complete series one dimension fewer than they have rows.
    const bool singular = matrix.q == 1 && sampling.patterns == 1 && sampling.rows <= sampling.n;
    const Ends found = ends(0, !singular);
    out[2 * matrix.slot] = singular ? 0 : found.smallest;
    out[2 * matrix.slot + 1] = found.largest;
  };
  const Adjustment pearson;
  const std::atomic<bool> never = false;
  sweep<float>(matrices_of(copies, count, bytes, sampling, pearson, sampling.n, never), {1, q},
               {ends_measure(sampling.n, read)}, {}, job);
}

// How many of the data's eigenvalues top the mean of the copies by so many standard deviations.
// A few copies may agree by chance, but no spread is far below Tracy and Widom's, which is about
// 0.6·K^(−2/3) of the bulk's radius. To be `conservative` is to assume at least half of that.
Index count_above(const FactorTest& test, const std::vector<double>& tops, double deviations,
                  bool conservative) {
  const auto copies = double(tops.size());
  double mean = 0;
  double variance = 0;
  for (const double top : tops) mean += top / copies;
  for (const double top : tops) variance += (top - mean) * (top - mean) / (copies - 1);
  const auto& spectrum = test.spectrum;
  const double radius = mean - spectrum[spectrum.size() / 2];
  const double least =
      conservative ? 0.3 * radius * std::pow(double(spectrum.size()), -2.0 / 3) : 0;
  const double limit = mean + deviations * std::max(std::sqrt(variance), least) + kRounding;
  const Index above = spectrum.end() - std::upper_bound(spectrum.begin(), spectrum.end(), limit);
  return std::max(test.kept, std::min(above, test.most));
}

}  // namespace

void measured_matrix(const Sampling& sampling, const float* z, const Adjustment& adjustment,
                     double q, float* out, const Control& control) {
  Job job(control);
  const Index order = measured_order(sampling, q);
  require_memory(CopyCorrelator::bytes(sampling, order) +
                 double(order) * double(order) * sizeof(float));
  Team team(job, job.threads_for(CopyCorrelator::flops(sampling, order)));
  CopyCorrelator correlator(sampling, adjustment, order, 1);
  const Symmetric<float>& matrix = correlator.matrix(as_they_are(sampling, z), team);
  if (q != 1) map_entries(matrix.data(), matrix.data(), matrix.size(), q, 0, team);
  write_symmetric(matrix, out, team);
}

void shuffled_ends(const Sampling& sampling, const float* z, double q, Index copies,
                   std::uint64_t seed, double* out, const Control& control) {
  Job job(control);
  const double cells = double(sampling.rows) * double(sampling.n);
  require_memory(cells * sizeof(float));
  const Shuffles shuffles = [&] {
    Team team(job, job.threads_for(100 * cells));
    return Shuffles(sampling, z, copies, seed, team);
  }();
  write_ends(sampling, shuffles, copies, 0, q, out, job);
}

void surrogate_ends(const Sampling& sampling, const CosineSurrogates& surrogates, double q,
                    Index copies, std::uint64_t seed, double* out, const Control& control) {
  constexpr int kRound = 0xFFFF;  // beyond those of any count of factors
  Job job(control);
  NullModel null{};
  null.residuals = &surrogates;
  write_ends(sampling, FactorCopies(sampling, null, seed, kRound), copies,
             copy_bytes(sampling, null), q, out, job);
}

FactorCount count_factors(const Sampling& sampling, const NullModel& null,
                          const Adjustment& adjustment, const FactorTest& test,
                          const Control& control) {
  Job job(control);
  const FactorCopies copies(sampling, null, test.seed, test.round);
  std::vector<std::optional<double>> found(test.margins.size());
  FactorCount result{test.kept, {}};
  std::atomic<bool> settled = false;
  std::mutex mutex;
  // Copies are tested in their own order, whichever is ready first. Any that were begun beyond the
  // last one needed are ignored, so the threads do not matter.
  const auto read = [&](const MappedMatrix<float>& matrix, const auto& ends) {
    if (settled) return;
    const double top = ends(test.kept, false).largest;
    const std::scoped_lock lock(mutex);
    found[matrix.member] = top;
    std::vector<double>& tops = result.tops;
    while (!settled && tops.size() < found.size() && found[tops.size()]) {
      tops.push_back(found[tops.size()].value_or(0));
      if (Index(tops.size()) < kLeastCopies) continue;
      const double margin = test.margins[tops.size() - 1];
      result.count = count_above(test, tops, margin, false);
      settled = count_above(test, tops, margin, true) == count_above(test, tops, 3, false);
    }
  };
  const Index order = measured_order(sampling, test.q);
  sweep<float>(matrices_of(copies, Index(found.size()), copy_bytes(sampling, null), sampling,
                           adjustment, order, settled),
               {test.q}, {ends_measure(order, read)}, {}, job);
  return result;
}

}  // namespace powmap::detail
