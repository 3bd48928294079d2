#include "eigenvectors/krylov.hpp"

#include <algorithm>
#include <cmath>

#include "eigenvalues/scaling.hpp"
#include "eigenvectors/decomposer.hpp"

namespace powmap::detail {
namespace {

// Relative to ‖A‖₂, and well within what eigh promises.
template <class T>
constexpr double kResidual = sizeof(T) == 8 ? 1e-14 : 3e-7;
template <class T>
constexpr double kSameValue = sizeof(T) == 8 ? 3e-14 : 3e-6;

// Of the cost of the dense route: what is spent before a forecast counts, and the most to go on
// for.
constexpr double kTrial = 0.05;
constexpr double kWorthIt = 0.7;

constexpr double kNever = std::numeric_limits<double>::infinity();

// Times, in units of one operation of the dense route.
template <class T>
struct Costs {
  double n;
  double top;

  static double dense(double order, double vectors) {
    return (4.0 / 3 * order + 3 * vectors + 500) * order * order + 1e5;
  }
  [[nodiscard]] double dense() const { return dense(n, top); }
  // Of all the steps up to a basis of `size` vectors. A single vector waits for memory.
  [[nodiscard]] double steps(double size, double width) const {
    return (2.4 + 2.4 / width) * n * size * (n + size + 16 * width);
  }
  [[nodiscard]] double look(double size) const { return 16.0 / sizeof(T) * dense(size, top); }
};

// The eigenvalues θ of the projection, ascending, and the vectors s of the `top` largest.
template <class T>
class RitzPairs {
 public:
  RitzPairs(const Lanczos<T>& lanczos, Index n, Index top, Team& team)
      : lanczos_(lanczos), n_(n), top_(top), size_(lanczos.size()), vectors_(size_ * top) {
    Decomposer<double> small(size_, top, 0);
    lanczos.write_projection(small.matrix());
    const double* const entries = small.matrix().data();
    const auto [least, most] = std::minmax_element(entries, entries + small.matrix().size());
    small.reduce(std::max(-*least, *most), team);
    values_ = small.spectrum(team);
    small.extract(top, &values_[size_ - top], vectors_.data(), team);
    // An entry of A, too, bounds ‖A‖₂ from below.
    norm_ = std::max({-values_.front(), values_.back(), 1.0});
    for (Index c = 0; c < top; ++c) residuals_.push_back(residual(c));
  }

  // ln of the factor by which the pairs are still to improve. They are done at 0.
  [[nodiscard]] double shortfall() const {
    const double worst = *std::max_element(residuals_.begin(), residuals_.end());
    return std::max({std::log(worst / (kResidual<T> * norm_)), log_miss_chance(), 0.0});
  }

  // Whether a block's worth of equal eigenvalues stands above the least one wanted. No block can
  // see more copies than it has vectors.
  [[nodiscard]] bool block_is_full() const {
    for (Index c = 0; c + width() <= top_; ++c) {
      const auto own = residuals_.begin() + c;
      if (value(c) > floor() && value(c + width() - 1) - value(c) <= kResidual<T> * norm_ &&
          *std::max_element(own, own + width()) <= kResidual<T> * norm_) {
        return true;
      }
    }
    return false;
  }

  // How many eigenvalues each Ritz value stands for, by its share in the start.
  [[nodiscard]] double crowd() const {
    double squares = 0;
    for (Index i = 0; i < width() * top_; ++i) squares += vectors_[i] * vectors_[i];
    return squares * double(n_) / double(width() * top_);
  }

  void write(int exponent, Leading<T> out, Team& team) const {
    scale_back(&values_[size_ - top_], top_, exponent, out.values);
    std::vector<T> weights(top_ * size_);
    for (Index j = 0; j < size_; ++j) {
      for (Index c = 0; c < top_; ++c) weights[c * size_ + j] = T(vectors_[j * top_ + c]);
    }
    const Index stride = padded_stride<T>(n_);
    const Buffer<T> rows(top_ * stride);
    std::fill_n(rows.data(), top_ * stride, T{0});
    lanczos_.combine({weights.data(), top_, size_}, {rows.data(), top_, stride}, team);
    std::vector<T> signs(top_);
    const auto smaller = [](T a, T b) { return std::abs(a) < std::abs(b); };
    for (Index c = 0; c < top_; ++c) {
      const T* const row = &rows[c * stride];
      signs[c] = std::copysign(T{1}, *std::max_element(row, row + n_, smaller));
    }
    for (Index i = 0; i < n_; ++i) {
      for (Index c = 0; c < top_; ++c)  // adding 0 turns −0 into 0
        out.vectors[i * top_ + c] = rows[c * stride + i] * signs[c] + T{0};
    }
  }

 private:
  [[nodiscard]] Index width() const { return lanczos_.width(); }
  [[nodiscard]] double value(Index c) const { return values_[size_ - top_ + c]; }
  // An eigenvalue that was missed does harm only above this.
  [[nodiscard]] double floor() const { return value(0) + kSameValue<T> * norm_; }

  // ‖A V s − θ V s‖ = ‖B s′‖, for the last B and the last rows s′ of s.
  [[nodiscard]] double residual(Index c) const {
    double squares = 0;
    for (Index i = size_; i < size_ + width(); ++i) {
      double sum = 0;
      for (Index j = i - width(); j < size_; ++j)
        sum += lanczos_.entry(i, j) * vectors_[j * top_ + c];
      squares += sum * sum;
    }
    return std::sqrt(squares);
  }

  // An eigenvector of eigenvalue λ has its overlaps with the start block in an ellipsoid of volume
  // Π det B_j / Π |λ − θ_i|. They are b random numbers of size 1/√n, so this times n^(b/2) bounds
  // the chance that one is still hidden. Between the θ_i that bound is convex, so it is enough to
  // try the floor and the θ above it, each blurred by its residual. Returns ln of the worst chance
  // over the chance allowed, per vector of the block.
  [[nodiscard]] double log_miss_chance() const {
    constexpr double kChancePerVector = 1e-4;
    const double rounding = std::numeric_limits<T>::epsilon() * norm_;
    double volume = 0;
    for (Index j = 0; j < size_; ++j)
      volume += std::log(std::max(lanczos_.entry(j + width(), j), rounding / 16));
    double worst = -kNever;
    for (Index c = 0; c < top_; ++c) {
      const double place = std::max(value(c), floor());
      double chance = volume;
      for (Index i = 0, own = top_ - size_; i < size_; ++i, ++own) {
        const double blur = std::max(own < 0 ? 0 : residuals_[own], rounding);
        chance -= std::log(std::max(std::abs(place - values_[i]), blur));
      }
      worst = std::max(worst, chance);
    }
    const auto counted = double(std::min<Index>(width(), 2));
    return (worst - counted * std::log(kChancePerVector)) / double(width()) +
           std::log(double(n_)) / 2;
  }

  const Lanczos<T>& lanczos_;
  Index n_;
  Index top_;
  Index size_;
  double norm_;
  std::vector<double> values_;
  std::vector<double> vectors_;  // size × top
  std::vector<double> residuals_;
};

// Two vectors cost little more than one, and can tell a simple eigenvalue from a repeated one.
Index first_width(Index top) { return std::min<Index>(top, 2); }

// How many more vectors the basis needs. Little is gained until each Ritz value stands for one
// eigenvalue, and from then on the pace quickens.
class Forecast {
 public:
  // `stretch` is the final size over that at which the crowds dissolve, as measured on noise.
  explicit Forecast(double stretch) : stretch_(stretch) {}

  void update(double size, double shortfall, double crowd) {
    const double gained = shortfall_ - shortfall;
    at_this_pace_ = gained > 0 ? shortfall / gained * (size - size_) : kNever;
    // At the edge of a bulk, a crowd falls as 1/size³.
    if (crowd > 2) final_size_ = stretch_ * size * std::cbrt(crowd);
    size_ = size;
    shortfall_ = shortfall;
  }

  [[nodiscard]] double at_this_pace() const { return at_this_pace_; }
  [[nodiscard]] double remaining() const {
    return std::min(at_this_pace_, std::max(final_size_ - size_, 0.8 * size_));
  }

 private:
  double stretch_;
  double size_ = 0;
  double shortfall_ = 0;
  double at_this_pace_ = kNever;
  double final_size_ = 0;
};

enum class Outcome : std::uint8_t { kFound, kTooNarrow, kTooSlow };

template <class T>
class Search {
 public:
  Search(const Operand<T>& matrix, Leading<T> out, double share, Team& team)
      : matrix_(matrix),
        out_(out),
        share_(share),
        team_(team),
        costs_{double(matrix.n()), double(out.top)} {}

  Attempt run() {
    Index width = first_width(out_.top);
    Outcome outcome = iterate(width);
    while (outcome == Outcome::kTooNarrow) {
      const Index wider = 6 * width < out_.top ? 4 * width : out_.top;
      const double size = size_ * std::sqrt(double(wider) / double(width));
      width = wider;
      if (costs_.steps(size, double(width)) > costs_.dense() / 2) break;
      outcome = iterate(width);
    }
    if (outcome == Outcome::kFound) advance_to(1);
    return {outcome == Outcome::kFound, share_ * progress_};
  }

 private:
  Outcome iterate(Index width) {
    const auto b = double(width);
    Lanczos<T> lanczos(matrix_, width, matrix_.n() / 2 / width, team_);
    const double progress_before = progress_;
    double next_look = costs_.top + 2 * b;
    Forecast forecast((sizeof(T) == 8 ? 1 : 0.75) * (1.5 + 4.5 * std::sqrt(b / costs_.top)));
    while (lanczos.step(team_)) {
      size_ = double(lanczos.size());
      const double spent = costs_.steps(size_, b);
      advance_to(progress_before + (1 - progress_before) * spent / (spent + costs_.dense()));
      if (size_ < next_look) continue;

      const RitzPairs<T> pairs(lanczos, matrix_.n(), out_.top, team_);
      if (width < out_.top && pairs.block_is_full()) return Outcome::kTooNarrow;
      const double shortfall = pairs.shortfall();
      if (shortfall == 0) {
        pairs.write(matrix_.exponent(), out_, team_);
        return Outcome::kFound;
      }
      forecast.update(size_, shortfall, pairs.crowd());
      const double needed = size_ + forecast.remaining();
      const bool too_slow =
          2 * needed > costs_.n || costs_.steps(needed, b) - spent > kWorthIt * costs_.dense();
      if (too_slow && spent > kTrial * costs_.dense()) break;
      // Looks this far apart cost as much as the steps that they may come too late by.
      const double spacing = size_ * std::sqrt(2 * costs_.look(size_) / spent);
      next_look = size_ + std::min({std::max(spacing, forecast.remaining() / 3), size_ / 2,
                                    0.8 * forecast.at_this_pace()});
    }
    return Outcome::kTooSlow;
  }

  void advance_to(double progress) {
    team_.advance(share_ * (progress - progress_));
    progress_ = progress;
  }

  const Operand<T>& matrix_;
  Leading<T> out_;
  double share_;
  Team& team_;
  Costs<T> costs_;
  double progress_ = 0;
  double size_ = 0;  // of the last basis
};

}  // namespace

template <class T>
bool krylov_may_pay(Index n, Index top) {
  const Costs<T> costs{double(n), double(top)};
  const auto width = double(first_width(top));
  const double size = 1.5 * double(top) + 10 * width;
  return costs.steps(size, width) + 3 * costs.look(size) < costs.dense() / 6;
}

template <class T>
Attempt try_krylov(const Operand<T>& matrix, Leading<T> out, double share, Team& team) {
  return Search<T>(matrix, out, share, team).run();
}

template bool krylov_may_pay<double>(Index, Index);
template bool krylov_may_pay<float>(Index, Index);
template Attempt try_krylov(const Operand<double>&, Leading<double>, double, Team&);
template Attempt try_krylov(const Operand<float>&, Leading<float>, double, Team&);

}  // namespace powmap::detail
