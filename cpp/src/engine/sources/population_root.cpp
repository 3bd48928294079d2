#include "engine/sources/population_root.hpp"

#include <cmath>
#include <memory>
#include <vector>

#include "eigenvalues/cholesky.hpp"
#include "eigenvectors/decomposer.hpp"
#include "runtime/errors.hpp"

namespace powmap {
namespace detail {
namespace {

void to_correlation(const double* matrix, const Symmetric<double>& out, Team& team) {
  const Index n = out.n();
  check_symmetric<double>({matrix, 1, n}, 0, nullptr, team);
  std::vector<double> scales(n);
  for (Index k = 0; k < n; ++k) {
    const double variance = matrix[k * n + k];
    if (variance <= 0) refuse("The variance of series ", k, " is ", variance, ". Drop it.");
    scales[k] = 1 / std::sqrt(variance);
  }
  fill_symmetric(out, team, [&](Index k, Index l) {
    return k == l ? 1 : (matrix[k * n + l] / 2 + matrix[l * n + k] / 2) * scales[k] * scales[l];
  });
}

// `Cholesky` works from the last row up, so the series go in and come out in reverse.
bool take_cholesky_root(PopulationRoot& root, Team& team) {
  const Index n = root.matrix.n();
  Cholesky<double> reversed(n);
  fill_symmetric(reversed.matrix(), team,
                 [&](Index k, Index l) { return root.matrix.at(n - 1 - l, n - 1 - k); });
  if (!reversed.factor(Cholesky<double>::rounding(n), 1, team)) return false;
  root.rows = Dense<double>(n, n);
  team.for_each(n, [&](Index k, int) {
    for (Index l = k; l < n; ++l) root.rows[k][l] = reversed.matrix().at(n - 1 - k, n - 1 - l);
  });
  return true;
}

// R = √Λ Vᵀ over the eigenvalues above rounding.
void take_spectral_root(PopulationRoot& root, Team& team) {
  const Index n = root.matrix.n();
  require_memory(Decomposer<double>::bytes(n) + 16 * double(n) * double(n));
  Decomposer<double> decomposer(n, n, 1);
  const double* const entries = root.matrix.data();
  std::copy_n(entries, root.matrix.size(), decomposer.matrix().data());
  const auto [least, most] = std::minmax_element(entries, entries + root.matrix.size());
  decomposer.reduce(std::max(-*least, *most), team);
  std::vector<double> values = decomposer.spectrum(team);
  // A singular matrix that was once held in single precision is off by this much.
  if (values.front() < -Cholesky<float>::rounding(n)) {
    refuse("The matrix has the negative eigenvalue ", values.front(),
           ", so no series can have these correlations. Rounding, pairs taken from different rows "
           "and the power map can all cause this. Use the correlation that clean returns, or set "
           "the negative eigenvalues to 0.");
  }
  const double zero = Cholesky<double>::rounding(n) * values.back();
  const Index rank = values.end() - std::upper_bound(values.begin(), values.end(), zero);
  const Buffer<double> vectors(n * rank);
  decomposer.extract(rank, values.data(), vectors.data(), team);
  root.rows = Dense<double>(rank, n);
  team.for_each(rank, [&](Index j, int) {
    const Index column = rank - 1 - j;
    const double length = std::sqrt(std::max(values[column], 0.0));
    for (Index k = 0; k < n; ++k) root.rows[j][k] = length * vectors[k * rank + column];
  });
}

}  // namespace
}  // namespace detail

Model::Model(const double* matrix, Index n, const Control& control) : n_series_(n) {
  detail::Job job(control);
  detail::require_square(n, n);
  detail::require_memory(4 * detail::Symmetric<double>::bytes(n));
  detail::Team team(job, job.threads_for(detail::Cholesky<double>::flops(n)));
  const auto root = std::make_shared<detail::PopulationRoot>(n);
  detail::to_correlation(matrix, root->matrix, team);
  root->triangular = detail::take_cholesky_root(*root, team);
  if (!root->triangular) detail::take_spectral_root(*root, team);
  root_ = root;
}

}  // namespace powmap
