#include "eigenvalues/cholesky.hpp"

#include <algorithm>

namespace powmap::detail {

template <class T>
bool Cholesky<T>::factor(T least, double share, Team& team) {
  constexpr Index kTogether = 6;  // block rows that meet a strip while it is in the cache
  const auto& kernel = typed_table<T>();
  const auto strips = matrix_.strips();
  for (Index bottom = matrix_.strip_count(); bottom > 0; bottom -= kTogether) {
    const Index top = std::max<Index>(bottom - kTogether, 0);
    for (Index i = bottom - 1; i >= top; --i) {
      [[maybe_unused]] const FlushSubnormals flush;
      if (!kernel.factor_diagonal(strips, matrix_.n(), i, least, inverses_.data())) return false;
      kernel.factor_beside(strips, i, i + 1, top, i, inverses_.data());
    }
    team.for_ranges(top, 16, [&](Index first, Index last, int) {
      [[maybe_unused]] const FlushSubnormals flush;
      kernel.factor_beside(strips, top, bottom, first, last, inverses_.data());
    });
    team.advance(share * double(bottom - top) / double(matrix_.strip_count()));
  }
  return true;
}

bool spectrum_exceeds(const double* matrix, Index n, double bound, Team& team) {
  Cholesky<double> shifted(n);
  copy_symmetric(matrix, shifted.matrix(), team);
  for (Index k = 0; k < n; ++k) shifted.matrix().diagonal(k) -= bound;
  return shifted.factor(0, 0, team);
}

template class Cholesky<double>;
template class Cholesky<float>;

}  // namespace powmap::detail
