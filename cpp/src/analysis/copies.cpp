// The loops that draw copies, correlate them, map them and judge them.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <optional>

#include "analysis/gauge.hpp"
#include "eigenvalues/ends.hpp"
#include "power_map.hpp"
#include "runtime/batch.hpp"

namespace powmap::detail {
namespace {

constexpr double kRounding = 1e-5;  // of single precision
constexpr Index kLeastCopies = 3;

class CopyWorkspace {
 public:
  // The team advances by `share` for each matrix, and by 1 for each look at its ends.
  CopyWorkspace(const Sampling& sampling, const Measure& measure, Index order, double share)
      : gauge_(sampling, measure, order, share), finder_(order) {}

  void make(const Draw& draw, Team& team) { matrix_ = &gauge_.matrix(draw, team); }

  Ends ends(double q, Index skip, bool both, Team& team) {
    if (skip >= matrix_->n()) return {0, 0};  // the matrix of the rows leaves out these zeros
    float largest = 0;
    for (Index k = 0; k < matrix_->n(); ++k) largest = std::max(largest, matrix_->diagonal(k));
    map_entries(matrix_->data(), finder_.matrix().data(), matrix_->size(), q, 0, team);
    return finder_.find(largest, team, skip, both);
  }

 private:
  Gauge gauge_;
  EndFinder<float> finder_;
  const Symmetric<float>* matrix_ = nullptr;
};

// Calls task(i, workspace, team) for each of so many `copies`, which takes so many `looks`.
template <class Task>
void for_copies(const Sampling& sampling, const Measure& measure, Index order, Index copies,
                Index looks, Job& job, const Task& task) {
  const double making = Gauge::flops(sampling, order);
  const double looking = EndFinder<float>::flops(order);
  const double flops = double(copies) * (making + double(looks) * looking);
  const double bytes = Gauge::bytes(sampling, order) + EndFinder<float>::bytes(order);
  // Small copies get a thread each. A few threads share a large one, which saves memory and lets
  // them finish together.
  const Index abreast =
      flops < 5e9 * double(copies)
          ? copies
          : std::clamp<Index>(Index(0x1p30 / bytes), 1, ceil_div(job.threads_for(flops), 4));
  Batch<CopyWorkspace> batch(job, {std::min(abreast, copies), flops / double(abreast), bytes, 0},
                             flops / looking);
  batch.run(copies, task, sampling, measure, order, making / looking);
}

template <class Copies>
void write_ends(const Sampling& sampling, const Copies& source, double q, Index copies, double* out,
                Job& job) {
  const auto task = [&](Index i, CopyWorkspace& work, Team& team) {
    work.make(source.copy(i, team), team);
    double* place = out + 4 * i;
    for (const double power : {1.0, q}) {
      // Centring leaves complete series one dimension fewer than they have rows.
      const bool singular = power == 1 && sampling.patterns == 1 && sampling.rows <= sampling.n;
      const Ends ends = work.ends(power, 0, !singular, team);
      *place++ = singular ? 0 : ends.smallest;
      *place++ = ends.largest;
    }
  };
  for_copies(sampling, {}, sampling.n, copies, 2, job, task);
}

// How many of the data's eigenvalues top the mean of the copies by so many standard deviations.
// A few copies may agree by chance, but no spread is far below Tracy and Widom's, which is about
// 0.6·K^(−2/3) of the bulk's radius. To be `wary` is to assume at least half of that.
Index count_above(const Trial& trial, const std::vector<double>& tops, double deviations,
                  bool wary) {
  const auto copies = double(tops.size());
  double mean = 0;
  double variance = 0;
  for (const double top : tops) mean += top / copies;
  for (const double top : tops) variance += (top - mean) * (top - mean) / (copies - 1);
  const auto& spectrum = trial.spectrum;
  const double radius = mean - spectrum[spectrum.size() / 2];
  const double least = wary ? 0.3 * radius * std::pow(double(spectrum.size()), -2.0 / 3) : 0;
  const double limit = mean + deviations * std::max(std::sqrt(variance), least) + kRounding;
  const Index above = spectrum.end() - std::upper_bound(spectrum.begin(), spectrum.end(), limit);
  return std::max(trial.kept, std::min(above, trial.most));
}

}  // namespace

void measured_matrix(const Sampling& sampling, const float* z, const Measure& measure, double q,
                     float* out, const Control& control) {
  Job job(control);
  const Index order = measured_order(sampling, q);
  require_memory(Gauge::bytes(sampling, order) + double(order) * double(order) * sizeof(float));
  Team team(job, job.threads_for(Gauge::flops(sampling, order)));
  Gauge gauge(sampling, measure, order, 1);
  const Symmetric<float>& matrix = gauge.matrix(as_they_are(sampling, z), team);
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
  write_ends(sampling, shuffles, q, copies, out, job);
}

void surrogate_ends(const Sampling& sampling, const CosineSurrogates& surrogates, double q,
                    Index copies, std::uint64_t seed, double* out, const Control& control) {
  constexpr int kRound = 0xFFFF;  // beyond those of any count of factors
  Job job(control);
  Null null{};
  null.residuals = &surrogates;
  write_ends(sampling, FactorCopies(sampling, null, seed, kRound), q, copies, out, job);
}

Verdict judge(const Sampling& sampling, const Null& null, const Measure& measure,
              const Trial& trial, const Control& control) {
  Job job(control);
  const FactorCopies copies(sampling, null, trial.seed, trial.round);
  std::vector<std::optional<double>> found(trial.margins.size());
  Verdict verdict{trial.kept, {}};
  std::atomic<bool> settled = false;
  std::mutex mutex;
  // Copies are judged in their own order, whichever is ready first. Any that were begun beyond the
  // last one needed are ignored, so the threads do not matter.
  const auto task = [&](Index i, CopyWorkspace& work, Team& team) {
    if (settled) return;
    work.make(copies.copy(i, team), team);
    if (settled) return;
    const double top = work.ends(trial.q, trial.kept, false, team).largest;
    const std::scoped_lock lock(mutex);
    found[i] = top;
    std::vector<double>& tops = verdict.tops;
    while (!settled && tops.size() < found.size() && found[tops.size()]) {
      tops.push_back(found[tops.size()].value_or(0));
      if (Index(tops.size()) < kLeastCopies) continue;
      const double margin = trial.margins[tops.size() - 1];
      verdict.count = count_above(trial, tops, margin, false);
      settled = count_above(trial, tops, margin, true) == count_above(trial, tops, 3, false);
    }
  };
  for_copies(sampling, measure, measured_order(sampling, trial.q), Index(found.size()), 1, job,
             task);
  return verdict;
}

}  // namespace powmap::detail
