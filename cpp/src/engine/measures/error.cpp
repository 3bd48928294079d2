// The root mean square distance of the entries off the diagonal from the population's.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "engine/measures/measures.hpp"
#include "runtime/errors.hpp"

namespace powmap::detail {
namespace {

template <class T>
double squares_below_diagonal(const Symmetric<T>& matrix, const Symmetric<T>& truth, Team& team) {
  constexpr Index kSums = 16;  // a block of a strip holds a multiple of this
  const Index b = matrix.width();
  std::vector<double> by_strip(matrix.strip_count());
  team.for_each(matrix.strip_count(), [&](Index j, int) {
    const T* const own = matrix.row(j * b, j);
    const T* const other = truth.row(j * b, j);
    std::array<double, kSums> sums{};
    const auto square = [&](Index i) { return std::pow(double{own[i]} - other[i], 2); };
    for (Index r = 0; r < b; ++r) {
      for (Index c = 0; c < r; ++c) sums[c] += square(r * b + c);
    }
    for (Index i = b * b; i < (matrix.order() - j * b) * b; i += kSums) {
      for (Index c = 0; c < kSums; ++c) sums[c] += square(i + c);
    }
    by_strip[j] = std::accumulate(sums.begin(), sums.end(), 0.0);
  });
  return std::accumulate(by_strip.begin(), by_strip.end(), 0.0);
}

}  // namespace

template <class T>
MatrixMeasure<T> error_measure(const MeasureContext& context) {
  const Index n = context.n;
  if (n < 2) refuse("The measure error needs at least 2 series, since it is taken over pairs.");
  const auto population = context.population();
  const auto truth = std::make_shared<const Symmetric<T>>(n);
  fill_symmetric(*truth, context.team, [&](Index k, Index l) { return population->at(k, l); });
  const auto reader = [n, truth](Index) -> typename MatrixMeasure<T>::Reader {
    const auto mapped = std::make_shared<const Symmetric<T>>(n);
    return {[n, truth, mapped](const MappedMatrix<T>& matrix, T* out, Team& team) {
      matrix.write(*mapped, team);
      const double pairs = double(n) * double(n - 1) / 2;
      *out = T(std::sqrt(squares_below_diagonal(*mapped, *truth, team) / pairs));
      team.advance(1);
    }};
  };
  return {1, {50 * double(n) * double(n), Symmetric<T>::bytes(n)}, reader};
}

template MatrixMeasure<double> error_measure(const MeasureContext&);
template MatrixMeasure<float> error_measure(const MeasureContext&);

}  // namespace powmap::detail
