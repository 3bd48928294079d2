#include "matrices/power_map.hpp"

#include <cmath>
#include <limits>

#include "matrices/symmetric.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {

template <class T>
T mapped_bound(T largest, double q) {
  const double bound = std::pow(double{largest}, q);
  if (bound > std::numeric_limits<T>::max()) {
    refuse("q = ", q, " takes an entry beyond the range of float", 8 * sizeof(T),
           ". Lower q, or scale the matrix to a unit diagonal.");
  }
  return T(bound);
}

template <class T>
void map_entries(const T* in, T* out, Index count, double q, double share, Team& team) {
  team.for_ranges(count, kEntriesPerTask, [&](Index first, Index last, int) {
    typed_table<T>().power(in + first, out + first, last - first, q);
    team.advance(share * double(last - first) / double(count));
  });
}

template <class T>
void power_map(Stack<T> matrices, double q, T* out, const Control& control) {
  require_above("q", q, 0);
  const Index entries = matrices.count * matrices.n * matrices.n;
  Job job(control);
  Team team(job, job.threads_for(100 * double(entries)));
  // Everything is checked before anything is written, since `out` may be the input.
  for (Index i = 0; i < matrices.count; ++i) {
    mapped_bound(read_symmetric<T>(matrices, i, nullptr, team), q);
  }
  map_entries(matrices.data, out, entries, q, 1, team);
}

template double mapped_bound(double, double);
template float mapped_bound(float, double);
template void map_entries(const double*, double*, Index, double, double, Team&);
template void map_entries(const float*, float*, Index, double, double, Team&);
template void power_map(Stack<double>, double, double*, const Control&);
template void power_map(Stack<float>, double, float*, const Control&);

}  // namespace powmap::detail
