#include <algorithm>
#include <cmath>

#include "eigenvalues/lanczos.hpp"
#include "eigenvalues/solver.hpp"
#include "power_map.hpp"
#include "powmap/detail/analysis.hpp"
#include "runtime/batch.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {

void mapped_spectra(Stack<double> matrix, const std::vector<double>& powers, double* out,
                    const Control& control) {
  Job job(control);
  for (const double q : powers) require_above("q", q, 0);
  const Index n = matrix.n;
  const auto count = Index(powers.size());
  const double bytes = Solver<double>::bytes(n);
  const Index abreast = bytes > 0x1p26 ? 1 : count;  // all threads share a large matrix
  Batch<Solver<double>> batch(
      job, {abreast, Solver<double>::flops(n) * double(count) / double(abreast), bytes, 0},
      double(count));
  const auto task = [&](Index i, Solver<double>& solver, Team& team) {
    const Symmetric<double>& mapped = solver.matrix();
    const double largest = mapped_bound(read_symmetric(matrix, 0, &mapped, team), powers[i]);
    map_entries(mapped.data(), mapped.data(), mapped.size(), powers[i], 0, team);
    solver.push(largest, out + i * n, team);
  };
  batch.run(count, task, n, count / batch.workers());
  batch.finish([](Solver<double>& solver, Team& team) { solver.flush(team); });
}

Index projection(Stack<double> matrix, double q, Index width, Index steps, double* out,
                 const Control& control) {
  Job job(control);
  const Index n = matrix.n;
  require_at_least("The number of series", n, (steps + 1) * width);
  require_memory(Symmetric<float>::bytes(n));
  Team team(job, job.threads_for(2 * double(n) * double(n) * double(width * steps)));
  const Symmetric<float> mapped(n);
  const Index b = mapped.width();
  team.for_each(mapped.strip_count(), [&](Index j, int) {
    const Index columns = std::min(b, n - j * b);
    std::fill_n(mapped.row(j * b, j), (mapped.order() - j * b) * b, 0.0F);
    for (Index k = j * b; k < n; ++k) {
      float* const row = mapped.row(k, j);
      for (Index c = 0; c < columns; ++c) row[c] = float(matrix.data[(j * b + c) * n + k]);
    }
  });
  map_entries(mapped.data(), mapped.data(), mapped.size(), q, 0, team);
  Lanczos<float> lanczos(Operand<float>(mapped, 1, team), width, steps, team);
  for (Index i = 0; i < steps && lanczos.step(team); ++i) team.advance(1 / double(steps));
  const Symmetric<double> projected(lanczos.size());
  lanczos.write_projection(projected);
  write_symmetric(projected, out, team);
  return lanczos.size();
}

}  // namespace powmap::detail
