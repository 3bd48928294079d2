// Correlation, the power map and sliding windows.
#include <cmath>
#include <limits>

#include "check.hpp"
#include "reference.hpp"

namespace {

using namespace reference;

template <class T>
void check_correlation(Index rows, Index columns) {
  const powmap::Matrix<T> series = (noise(rows, columns).array() + 3).cast<T>();
  const Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> by_columns = series;
  for (const powmap::CorrelationOptions& options :
       {powmap::CorrelationOptions{true, {}}, {false, {}}, {true, 30}, {false, 30}}) {
    const auto found = powmap::correlation(series, options);
    const Matrix expected = correlation(series.template cast<double>(), options);
    CHECK(error(found.template cast<double>(), expected) < kSpectralTolerance<T>, rows, columns);
    CHECK(found == found.transpose());
    CHECK(powmap::correlation(by_columns, options) == found);
  }
}

TEST(correlation_at_sizes_around_the_panels) {
  for (const Index rows : {5, 127, 129, 300}) {
    for (const Index columns : {1, 2, 7, 16, 17, 70}) {
      check_correlation<double>(rows, columns);
      check_correlation<float>(rows, columns);
    }
  }
}

TEST(bad_series_are_named) {
  Matrix series = noise(50, 4);
  series.col(2).setConstant(1.81);
  CHECK(check::throws("series 2: it is constant", [&] { powmap::correlation(series); }));
  series(9, 1) = std::numeric_limits<double>::infinity();
  CHECK(check::throws("infinity in series 1 at row 9", [&] { powmap::correlation(series); }));
}

template <class T>
void check_power_map(double tolerance) {
  const Matrix exponents = noise(37, 37) * 2;
  Matrix entries = (exponents + exponents.transpose()).array().exp() * 0.01;
  entries.array() *= gram(noise(5, 37)).array().sign();
  entries.topLeftCorner(2, 2) << 1, -1, -1, 0;
  const powmap::Matrix<T> matrix = entries.cast<T>();
  for (const double q : {0.3, 1.0, 1.37, 1.5, 2.0, 3.9}) {
    const Matrix found = powmap::power_map(matrix, q).template cast<double>();
    const Matrix expected = power_map(matrix.template cast<double>(), q);
    CHECK(((found - expected).array().abs() <= tolerance * expected.array().abs()).all(), q);
    CHECK(found.topLeftCorner(2, 2) == entries.topLeftCorner(2, 2), q);
  }
}

TEST(power_map_matches_the_c_library_and_keeps_zero_and_one) {
  check_power_map<double>(1e-13);
  check_power_map<float>(1e-5);
}

TEST(a_refused_map_leaves_the_matrix_alone) {
  Matrix matrix = gram(noise(9, 9));
  matrix(8, 7) += 1;
  const Matrix before = matrix;
  CHECK(check::throws("not symmetric", [&] { powmap::power_map_in_place(matrix, 1.5); }));
  CHECK(check::throws("q must be", [&] { powmap::power_map_in_place(matrix, 0); }));
  CHECK(matrix == before);
}

TEST(sliding_windows_shorter_than_the_number_of_series) {
  const Matrix series = noise(100, 45);
  const powmap::RollingOptions options{30, 7, 1.5, 20};
  const Matrix spectra = powmap::rolling_spectra(series, options);
  CHECK(spectra.rows() == 11);
  for (Index i = 0; i < spectra.rows(); ++i) {
    const Matrix matrix = correlation(series.middleRows(i * 7, 30), {true, 20});
    CHECK(error(spectra.row(i).transpose(), eigenvalues(power_map(matrix, 1.5))) < 1e-13, i);
  }
}

}  // namespace
