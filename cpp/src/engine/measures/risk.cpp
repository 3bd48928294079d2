// The true variance wᵀC w of a matrix's minimum-variance portfolio w = A⁻¹1/(1ᵀA⁻¹1), over the
// variance 1/(1ᵀC⁻¹1) of the best portfolio for the population C.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "eigenvalues/cholesky.hpp"
#include "engine/measures/measures.hpp"

namespace powmap::detail {
namespace {

constexpr double kNone = std::numeric_limits<double>::quiet_NaN();

template <class T>
class MinimumVariance {
 public:
  explicit MinimumVariance(Index n)
      : n_(n),
        length_(padded_stride<double>(n)),
        cholesky_(n),
        solution_(length_),
        weights_(2 * length_) {}

  // The variance under `truth` of the matrix's portfolio, or NaN if it is not positive definite.
  double variance(const MappedMatrix<T>& matrix, const Symmetric<double>& truth, Team& team) {
    const T zero = Cholesky<T>::rounding(n_) * matrix.write(cholesky_.matrix(), team);
    if (!cholesky_.factor(zero, 1, team)) return kNone;
    for (Index k = 0; k < length_; ++k) solution_[k] = k < n_ ? 1 : 0;
    cholesky_.solve(solution_.data());
    double* const x = weights_.data();
    double* const product = x + length_;
    std::fill_n(x, 2 * length_, 0.0);
    std::copy_n(solution_.data(), n_, x);
    const double sum = std::accumulate(x, x + n_, 0.0);
    // Rounding can leave a singular matrix with positive pivots. The Rayleigh quotient of x, which
    // is then nearly a null vector, shows it.
    if (!(sum > zero * std::inner_product(x, x + n_, x, 0.0))) return kNone;
    table().f64.multiply_strips(truth.strips(), 0, 1, {x, 1, length_}, product);
    return std::inner_product(x, x + n_, product, 0.0) / (sum * sum);
  }

 private:
  Index n_;
  Index length_;
  Cholesky<T> cholesky_;
  Buffer<T> solution_;
  Buffer<double> weights_;
};

}  // namespace

template <class T>
MatrixMeasure<T> risk_measure(const MeasureContext& context) {
  const Index n = context.n;
  const auto truth = context.population();
  const double least = MinimumVariance<double>(n).variance({*truth, 1, 0, 0}, *truth, context.team);
  if (std::isnan(least)) {
    context.notes.emplace_back(
        "The measure risk is NaN throughout: the population is not positive definite, so it has "
        "no one best portfolio to compare with. Use more rows than series, or take the "
        "correlation that clean returns as the population.");
  }
  const auto reader = [=](Index) -> typename MatrixMeasure<T>::Reader {
    const auto work = std::make_shared<MinimumVariance<T>>(n);
    return {[=](const MappedMatrix<T>& matrix, T* out, Team& team) {
      *out = T(std::isnan(least) ? kNone : work->variance(matrix, *truth, team) / least);
    }};
  };
  return {1, {Cholesky<T>::flops(n), Symmetric<T>::bytes(n)}, reader};
}

template MatrixMeasure<double> risk_measure(const MeasureContext&);
template MatrixMeasure<float> risk_measure(const MeasureContext&);

}  // namespace powmap::detail
