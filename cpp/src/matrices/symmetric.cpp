#include "matrices/symmetric.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

// Rounding leaves products such as Q D Qᵀ a little asymmetric. Relative to the largest entry.
template <class T>
constexpr T kAsymmetryAllowed = T(sizeof(T) == 8 ? 1e-10 : 1e-5);

// Names an entry that is not finite, or else a pair that differs by `asymmetry`.
template <class T>
[[noreturn]] void explain(Stack<T> stack, Index index, T asymmetry, Team& team) {
  const Index n = stack.n;
  const T* a = stack.data + index * n * n;
  const std::string name = stack.count > 1 ? message("Matrix ", index) : "The matrix";
  for (Index i = 0; i < n; ++i) {
    team.checkpoint();
    for (Index j = 0; j <= i; ++j) {
      const T lower = a[i * n + j];
      const T upper = a[j * n + i];
      if (!std::isfinite(lower) || !std::isfinite(upper)) {
        refuse(name, " holds ", std::isnan(lower + upper) ? "NaN" : "infinity", " for series ", j,
               " and series ", i, ". Every entry must be finite: drop the series at fault.");
      }
      if (std::abs(lower - upper) >= asymmetry) {
        refuse(name, " is not symmetric: for series ", j, " and series ", i, " it holds both ",
               upper, " and ", lower, ". If that is rounding, average it with its transpose.");
      }
    }
  }
  refuse(name, " changed while it was being read. Do not write to it from another thread.");
}

}  // namespace

void require_square(Index rows, Index columns) {
  if (rows != columns) {
    refuse("The matrix must be square, but it is ", rows, " x ", columns,
           ". If these are series, take their correlation first.");
  }
  if (rows == 0) refuse("The matrix is empty. It needs at least one series.");
}

template <class T>
kernels::Extent<T> check_symmetric(Stack<T> stack, Index index, const Symmetric<T>* out,
                                   Team& team) {
  const auto& kernel = typed_table<T>();
  const Index n = stack.n;
  const auto strips = out != nullptr ? out->strips() : kernels::Strips<T>{};
  kernels::Extent<T> whole{};
  bool finite = true;
  std::mutex mutex;
  team.for_ranges(ceil_div(n, kernel.width), strips_per_task(n), [&](Index first, Index last, int) {
    for (Index j = first; j < last; ++j) {
      const auto part = kernel.fold(stack.data + index * n * n, n, n, j, strips);
      const std::scoped_lock lock(mutex);
      finite = finite && std::isfinite(part.largest);
      whole = {std::max(whole.largest, part.largest), std::max(whole.asymmetry, part.asymmetry),
               std::max(whole.excess, part.excess)};
    }
  });
  if (!finite) explain(stack, index, std::numeric_limits<T>::infinity(), team);
  if (whole.asymmetry > kAsymmetryAllowed<T> * whole.largest) {
    explain(stack, index, whole.asymmetry, team);
  }
  return whole;
}

template kernels::Extent<double> check_symmetric(Stack<double>, Index, const Symmetric<double>*,
                                                 Team&);
template kernels::Extent<float> check_symmetric(Stack<float>, Index, const Symmetric<float>*,
                                                Team&);

}  // namespace powmap::detail
