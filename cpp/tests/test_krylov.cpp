// The routes are called directly, so that the dense one cannot answer in their place.
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "check.hpp"
#include "eigenvalues/ends.hpp"
#include "eigenvectors/krylov.hpp"
#include "reference.hpp"

namespace {

using namespace reference;
namespace core = powmap::detail;

struct Workers {
  explicit Workers(int size) : team(job, size) {}
  powmap::Control control;
  core::Job job{control};
  core::Team team;
};

// Ascending: a bulk of this width from 0 on, and then the leading eigenvalues.
Vector planted(Index n, double width, const std::vector<double>& leading) {
  Vector spectrum = Vector::LinSpaced(n, 0, width);
  std::copy(leading.begin(), leading.end(), spectrum.end() - Index(leading.size()));
  return spectrum;
}

// Reflections fill the matrix at a cost of n² each.
Matrix turned(const Vector& spectrum) {
  Matrix matrix = spectrum.asDiagonal();
  const Matrix mirrors = noise(spectrum.size(), 2).colwise().normalized();
  for (Index c = 0; c < mirrors.cols(); ++c) {
    const Vector u = mirrors.col(c);
    const Vector product = matrix * u;
    const Vector w = 2 * (product - u.dot(product) * u);
    matrix -= u * w.transpose() + w * u.transpose();
  }
  return (matrix + matrix.transpose()) / 2;
}

template <class T>
bool by_krylov(const powmap::Matrix<T>& matrix, bool in_place, int threads,
               powmap::Eigensystem<T>& out) {
  const Index n = matrix.rows();
  Workers workers(threads);
  const core::Symmetric<T> copy(n);
  const T most = core::read_symmetric<T>({matrix.data(), 1, n}, 0, &copy, workers.team);
  const auto operand = in_place ? core::Operand<T>(matrix.data(), n, most)
                                : core::Operand<T>(copy, most, workers.team);
  const core::Leading<T> room{out.values.size(), out.values.data(), out.vectors.data()};
  return core::try_krylov(operand, room, 1, workers.team).found;
}

template <class T>
powmap::Eigensystem<T> room_for(Index n, Index top) {
  return {powmap::Vector<T>(top), powmap::Matrix<T>(n, top)};
}

template <class T>
void check_leading(const Matrix& exact, const Vector& spectrum, Index top,
                   const std::string& name) {
  constexpr bool kDouble = std::is_same_v<T, double>;
  const double norm = largest(spectrum);
  for (const bool in_place : {true, false}) {
    auto found = room_for<T>(exact.rows(), top);
    CHECK(by_krylov<T>(exact.cast<T>(), in_place, 1, found), name, top, sizeof(T));
    const Vector values = found.values.template cast<double>();
    const Matrix vectors = found.vectors.template cast<double>();
    CHECK(largest(values - spectrum.tail(top)) <= kSpectralTolerance<T> * norm, name, top);
    CHECK(residual(exact, values, vectors) <= (kDouble ? 1e-13 : 2e-5) * norm, name, top);
    CHECK(overlap(vectors) <= (kDouble ? 1e-12 : 1e-4), name, top);
  }
}

TEST(krylov_finds_planted_eigenvalues_with_all_their_copies) {
  const Index n = 531;
  Vector negative = planted(n, 0.01, {3, 4, 5, 6, 7, 8});
  negative[0] = -1000;
  const std::map<std::string, Vector> spectra{
      {"apart", planted(n, 0.1, {3, 4, 5, 6, 7, 80})},
      {"five copies", planted(n, 0.01, {5, 9, 9, 9, 9, 9})},
      {"cluster", planted(n, 0.01, {5, 6, 9, 9 + 1e-11, 9 + 2e-11, 9 + 3e-11})},
      {"rank two", planted(n, 0, {1, 2})},
      {"just above many", planted(n, 0, {1e-12, 1e-4}).array() + 1},
      {"negative", negative},
      {"zero", Vector::Zero(n)},
  };
  for (const auto& [name, spectrum] : spectra) {
    const Matrix matrix = turned(spectrum);
    check_leading<double>(matrix, spectrum, 6, name);
    check_leading<float>(matrix, spectrum, 6, name);
  }
}

TEST(krylov_serves_every_remainder_of_the_block_widths) {
  for (Index n = 160; n < 176; ++n) {
    const Vector spectrum = planted(n, 0, {1, 2, 3});
    const Matrix matrix = turned(spectrum);
    check_leading<double>(matrix, spectrum, 1 + (n % 2), std::to_string(n));
    check_leading<float>(matrix, spectrum, 1 + (n % 2), std::to_string(n));
  }
}

TEST(krylov_gives_up_on_an_even_spectrum_and_keeps_its_bits_with_threads) {
  const Index n = 700;
  auto alone = room_for<double>(n, 4);
  auto together = room_for<double>(n, 4);
  CHECK(!by_krylov<double>(turned(planted(n, 1, {})), true, 1, alone));
  const powmap::Matrix<double> matrix = turned(planted(n, 1, {5, 6, 7, 8}));
  for (const bool in_place : {true, false}) {
    CHECK(by_krylov(matrix, in_place, 1, alone) && by_krylov(matrix, in_place, 3, together));
    CHECK(alone.values == together.values && alone.vectors == together.vectors);
  }
}

TEST(ends_are_found_to_a_small_part_of_the_spacing) {
  // The last has a hard edge at 0, which is left to the dense route.
  for (const auto& [rows, n] : {std::pair{20, 5}, {3000, 260}, {261, 260}}) {
    Matrix series = noise(rows, n);
    series.colwise() += Vector(noise(rows, 1));
    const Matrix matrix = powmap::correlation(series);
    const Vector spectrum = eigenvalues(matrix);
    for (const double scale : {1.0, 1e-30}) {
      const powmap::Matrix<float> single = (matrix * scale).cast<float>();
      for (const Index skip : {0, 1}) {
        Workers workers(1);
        core::EndFinder<float> finder(n);
        const auto most =
            core::read_symmetric<float>({single.data(), 1, n}, 0, &finder.matrix(), workers.team);
        const core::Ends ends = finder.find(most, workers.team, skip, skip == 0);
        const auto near = [&](double found, Index place, Index neighbour) {
          const double spacing = std::abs(spectrum[place] - spectrum[neighbour]);
          return std::abs(found / scale - spectrum[place]) < 0.01 * spacing + 1e-5;
        };
        CHECK(near(ends.largest, n - 1 - skip, n - 2 - skip), rows, n, scale, skip);
        CHECK(skip > 0 || near(ends.smallest, 0, 1), rows, n, scale);
      }
    }
  }
}

}  // namespace
