#include "power_map.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>

#include "runtime/errors.hpp"
#include "symmetric.hpp"

namespace powmap::detail {
namespace {

template <class T>
[[noreturn]] void refuse_overflow(double q) {
  refuse("q = ", q, " takes an entry beyond the range of float", 8 * sizeof(T),
         ". Lower q, or scale the matrix to a unit diagonal.");
}

}  // namespace

template <class T>
T map_entries(const T* in, T* out, Index count, double q, Team& team) {
  T largest = 0;
  std::mutex mutex;
  team.for_ranges(count, kEntriesPerTask, [&](Index first, Index last, int) {
    const T part = typed_table<T>().power(in + first, out + first, last - first, q);
    if (!std::isfinite(part)) refuse_overflow<T>(q);
    const std::scoped_lock lock(mutex);
    largest = std::max(largest, part);
  });
  return largest;
}

template <class T>
void power_map(Stack<T> matrices, double q, T* out, const Control& control) {
  require_above("q", q, 0);
  const Index entries = matrices.count * matrices.n * matrices.n;
  Job job(control);
  Team team(job, threads_for(control, 100 * double(entries)));
  // Everything is checked before anything is written, since `out` may be the input.
  for (Index i = 0; i < matrices.count; ++i) {
    const double largest = read_symmetric<T>(matrices, i, nullptr, team);
    if (std::pow(largest, q) > std::numeric_limits<T>::max()) refuse_overflow<T>(q);
  }
  team.for_ranges(entries, kEntriesPerTask, [&](Index first, Index last, int) {
    const T part = typed_table<T>().power(matrices.data + first, out + first, last - first, q);
    if (!std::isfinite(part)) refuse_overflow<T>(q);
    team.advance(double(last - first) / double(entries));
  });
}

template double map_entries(const double*, double*, Index, double, Team&);
template float map_entries(const float*, float*, Index, double, Team&);
template void power_map(Stack<double>, double, double*, const Control&);
template void power_map(Stack<float>, double, float*, const Control&);

}  // namespace powmap::detail
