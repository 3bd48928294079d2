#include "analysis/analysis.hpp"
#include "eigenvalues/lanczos.hpp"
#include "engine/measures/measures.hpp"
#include "matrices/power_map.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {

void mapped_spectra(Stack<double> matrix, const std::vector<double>& powers, double* out,
                    const Control& control) {
  Job job(control);
  for (const double q : powers) require_above("q", q, 0);
  const Index n = matrix.n;
  const auto sampler = [&] {
    return [&](Index, Team&) { return SampleMatrix<double>(matrix.data, n); };
  };
  const MatrixMeasure<double> spectrum = spectrum_measure<double>(n, n);
  sweep<double>({1, {0, 0}, sampler, spectrum.cost.bytes > 0x1p26}, powers, {spectrum}, {out}, job);
}

Index projection(Stack<double> matrix, double q, Index width, Index steps, double* out,
                 const Control& control) {
  Job job(control);
  const Index n = matrix.n;
  require_at_least("The number of series", n, (steps + 1) * width);
  require_memory(Symmetric<float>::bytes(n));
  Team team(job, job.threads_for(2 * double(n) * double(n) * double(width * steps)));
  const Symmetric<float> mapped(n);
  fill_symmetric(mapped, team, [&](Index k, Index l) { return matrix.data[l * n + k]; });
  map_entries(mapped.data(), mapped.data(), mapped.size(), q, 0, team);
  Lanczos<float> lanczos(Operand<float>(mapped, 1, team), width, steps, team);
  for (Index i = 0; i < steps && lanczos.step(team); ++i) team.advance(1 / double(steps));
  const Symmetric<double> projected(lanczos.size());
  lanczos.write_projection(projected);
  write_symmetric(projected, out, team);
  return lanczos.size();
}

}  // namespace powmap::detail
