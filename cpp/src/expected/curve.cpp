#include "expected/curve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/team.hpp"

namespace powmap::detail::expected {
namespace {

constexpr double kHeight = 1e-12;   // Im z, relative to |z| or 1
constexpr double kMiscount = 0.01;  // eigenvalues that a cubic may misplace, and
constexpr double kMisshare = 2e-5;  // the share of those that it spans
constexpr int kMostAttempts = 400;

using State = Equation::State;

double height_at(double x) { return kHeight * std::max(1.0, std::abs(x)); }

struct Node {
  Point point;
  State state;
};

class Solver {
 public:
  Solver(const Coefficients& coefficients, const Control& control)
      : job_(control), equation_(coefficients) {}

  [[nodiscard]] State free_state() const { return equation_.free_state(); }

  // `guess` is the solution about `distance` away. Newton's method may need no more. If it does,
  // go up to where the solution is smooth enough for that guess, and follow it down.
  Node at(double x, const State& guess, double distance) {
    const double goal = height_at(x);
    State state = guess;
    if (attempt({x, goal}, state)) return {equation_.point({x, goal}, state), std::move(state)};
    int attempts = 0;
    double height = std::max(distance, goal) / 16;
    do {
      if (++attempts > 40) throw NoConvergence();
      height *= 4;
      state = guess;
    } while (!attempt({x, height}, state));
    for (double fall = 16; height > goal;) {
      if (++attempts > kMostAttempts) throw NoConvergence();
      const double next = std::max(height / fall, goal);
      if (State trial = state; attempt({x, next}, trial)) {
        state = std::move(trial);
        height = next;
        fall *= fall * fall;
      } else {
        fall = std::pow(height / next, 0.25);
      }
    }
    return {equation_.point({x, goal}, state), std::move(state)};
  }

  // Appends the points after `left` up to `right`. The count is known at every point, so no
  // peak can hide between two, however narrow it is.
  // NOLINTNEXTLINE(misc-no-recursion): each call halves the interval, down to the rounding of x
  void refine(const Node& left, const Node& right, std::vector<Point>& curve) {
    const Point& a = left.point;
    const Point& b = right.point;
    const double width = b.x - a.x;
    const bool holds_one = std::round(a.below) < std::round(b.below);  // they stand at ½, 1½, …
    if (holds_one && width > 4 * height_at(a.x)) {
      const Node middle = at(a.x + width / 2, halfway(left.state, right.state), width / 2);
      const Point& m = middle.point;
      const double count = b.below - a.below;
      const double below = a.below + count / 2 + width * (a.density - b.density) / 8;
      const double rise = 1.5 * count - width * (a.density + b.density) / 4;
      const double error = std::abs(m.below - below) + std::abs(width * m.density - rise) / 8;
      if (error > kMiscount + kMisshare * count) {
        refine(left, middle, curve);
        refine(middle, right, curve);
        return;
      }
      curve.push_back(m);
    }
    curve.push_back(b);
  }

 private:
  bool attempt(Complex z, State& state) {
    job_.checkpoint();
    return equation_.solve(z, state);
  }

  static State halfway(State state, const State& other) {
    for (std::size_t b = 0; b < state.size(); ++b) {
      for (std::size_t k = 0; k < state[b].size(); ++k) {
        state[b][k] = (state[b][k] + other[b][k]) / 2.0;
      }
    }
    return state;
  }

  Job job_;
  Equation equation_;
};

}  // namespace

std::vector<Point> counting_curve(const Coefficients& coefficients, const Control& control) {
  Solver solver(coefficients, control);
  double total = 0;
  for (const Sector& sector : coefficients.sectors) {
    total += sector.copies * (sector.levels[0].count + sector.levels[1].count);
  }
  // No round numbers, so that bisection does not land on the eigenvalues 0 and 1.
  const auto end = [&](double x, double below) {
    while (std::abs(x) < 1e30) {
      Node node = solver.at(x, solver.free_state(), std::abs(x));
      if (std::abs(node.point.below - below) < kMiscount) return node;
      x *= 4;
    }
    throw NoConvergence();
  };
  const Node first = end(-std::sqrt(0.5), 0);
  std::vector<Point> curve{first.point};
  solver.refine(first, end(std::sqrt(11.0), total), curve);
  return curve;
}

std::vector<Point> points_at(const Coefficients& coefficients, const std::vector<double>& places,
                             const Control& control) {
  Solver solver(coefficients, control);
  std::vector<Point> points;
  Node last{{}, solver.free_state()};
  for (const double x : places) {
    last = solver.at(x, last.state, points.empty() ? 1 : std::abs(x - last.point.x));
    points.push_back(last.point);
  }
  return points;
}

}  // namespace powmap::detail::expected
