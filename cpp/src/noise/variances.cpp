// Var(C_kl) = Σ_t w_t² u_t², with u = z_k z_l − C_kl (z_k² + z_l²)/2. Expanding u² leaves the
// moments A_kl = Σ w² z_k² z_l² and B_kl = Σ w² (z_k³ z_l + z_k z_l³):
//
//   Var(C_kl) = A_kl − C_kl B_kl + C_kl² (2 A_kl + A_kk + A_ll)/4.
#include "noise/variances.hpp"

#include <algorithm>
#include <vector>

#include "matrices/symmetric.hpp"
#include "noise/dispatch.hpp"
#include "runtime/batch.hpp"

namespace powmap::detail {
namespace {

constexpr Index kRowsSummed = 32 * kernels::kPanelDepth;  // in T, and from then on in double

template <class T>
const kernels::MomentKernels<T>& moment_kernels() {
  if constexpr (std::is_same_v<T, double>) {
    return analysis_table().f64;
  } else {
    return analysis_table().f32;
  }
}

template <class T>
class Moments {
 public:
  Moments(View<T> z, const double* weights, const Deflation& deflation)
      : z_(z),
        weights_(weights),
        deflation_(deflation),
        vector_(deflation.vector, deflation.vector + z.columns),
        scales_(deflation.scales, deflation.scales + z.columns),
        a_(z.columns),
        b_(z.columns),
        panel_size_(a_.order() * (kernels::kPanelDepth + 1)),
        panels_(3 * panel_size_) {}

  void sum(Index first, Index last, Team& team) {
    const auto& kernel = moment_kernels<T>();
    fill_zeros(a_.data(), a_.size(), team);
    fill_zeros(b_.data(), b_.size(), team);
    for (Index t = first; t < last; t += kernels::kPanelDepth) {
      const Index depth = std::min(kernels::kPanelDepth, last - t);
      const kernels::Deflated<T> rows{{z_.data + t * z_.row_stride, depth, z_.row_stride},
                                      z_.columns,
                                      weights_ + t,
                                      deflation_.scores + t,
                                      vector_.data(),
                                      scales_.data()};
      team.for_ranges(a_.strip_count(), 8, [&](Index left, Index right, int) {
        [[maybe_unused]] const FlushSubnormals flush;
        for (Index j = left; j < right; ++j)
          kernel.stage_moments(rows, j, panels_.data(), panel_size_);
      });
      const auto power = [&](Index p) { return panels_.data() + (p - 1) * panel_size_; };
      for_block_rows(a_.strip_count(), team, [&](Index top, Index bottom) {
        kernel.add_product(power(2), power(2), round_up(depth, 4), top, bottom, a_.strips());
        kernel.add_product(power(3), power(1), round_up(depth, 4), top, bottom, b_.strips());
        kernel.add_product(power(1), power(3), round_up(depth, 4), top, bottom, b_.strips());
      });
      team.advance(double(depth));
    }
  }

  PairSums over_pairs(const double* matrix, Team& team) const {
    const Index n = a_.n();
    const Index width = a_.width();
    const double value = deflation_.value;
    const double* v = deflation_.vector;
    const double* s = deflation_.scales;
    std::vector<double> fourth(n);
    for (Index k = 0; k < n; ++k) fourth[k] = a_.diagonal(k);
    std::vector<PairSums> parts(a_.strip_count());
    team.for_each(a_.strip_count(), [&](Index j, int) {
      PairSums part{};
      for (Index l = j * width; l < std::min(n, (j + 1) * width); ++l) {
        for (Index k = l + 1; k < n; ++k) {
          const double c = (matrix[l * n + k] - value * v[l] * v[k]) * s[l] * s[k];
          const double a = a_.row(k, j)[l - j * width];
          const double b = b_.row(k, j)[l - j * width];
          part.variances += a - c * b + c * c * (2 * a + fourth[k] + fourth[l]) / 4;
          part.squares += c * c;
        }
      }
      parts[j] = part;
    });
    PairSums sums{};
    for (const PairSums part : parts) {
      sums = {sums.variances + 2 * part.variances, sums.squares + 2 * part.squares};
    }
    return sums;
  }

 private:
  View<T> z_;
  const double* weights_;
  Deflation deflation_;
  std::vector<T> vector_;
  std::vector<T> scales_;
  Symmetric<T> a_;
  Symmetric<T> b_;
  Index panel_size_;
  Buffer<T> panels_;
};

}  // namespace

template <class T>
PairSums sampling_variance(View<T> z, const double* weights, const double* matrix,
                           const Deflation& deflation, const Control& control) {
  Job job(control);
  const auto n = double(z.columns);
  // Equal weights become 1. Rounded to T, they would all err to one side.
  const double unit = *std::max_element(weights, weights + z.rows);
  std::vector<double> relative(weights, weights + z.rows);
  for (double& weight : relative) weight /= unit;
  const Index parts = ceil_div(z.rows, kRowsSummed);
  const double bytes = 2 * Symmetric<T>::bytes(z.columns) + 400 * n * sizeof(T);
  // A worker for each part, if there are enough to share out evenly and their sums are small.
  const Index items = parts < 8 || bytes > 0x1p25 ? 1 : parts;
  Batch<Moments<T>> batch(job, {items, 3 * n * n * double(z.rows) / double(items), bytes, 0},
                          double(z.rows));
  std::vector<PairSums> sums(parts);
  const auto task = [&](Index i, Moments<T>& moments, Team& team) {
    moments.sum(i * kRowsSummed, std::min(z.rows, (i + 1) * kRowsSummed), team);
    sums[i] = moments.over_pairs(matrix, team);
  };
  batch.run(parts, task, z, relative.data(), deflation);
  for (Index i = 1; i < parts; ++i) sums[0].variances += sums[i].variances;
  return {sums[0].variances * unit * unit, sums[0].squares};
}

template PairSums sampling_variance(View<double>, const double*, const double*, const Deflation&,
                                    const Control&);
template PairSums sampling_variance(View<float>, const double*, const double*, const Deflation&,
                                    const Control&);

}  // namespace powmap::detail
