/// The two ends of an experiment, source → correlate → map → measure. Any source goes with any
/// measure: see measure() in powmap.hpp.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "powmap/model.hpp"

namespace powmap {
namespace detail {

class EnsembleSource;

}  // namespace detail

/// Where the members of an ensemble come from: a Model, bootstrap() or surrogates(). It owns its
/// data and never changes, so copies are cheap and threads may share it.
class Source {
 public:
  Source(const Model& model);  // NOLINT(misc-explicit-constructor)

  /// Not part of the public interface.
  explicit Source(std::shared_ptr<const detail::EnsembleSource> source)
      : source_(std::move(source)) {}
  [[nodiscard]] const detail::EnsembleSource& implementation() const { return *source_; }

  [[nodiscard]] Index n_series() const;
  /// The rows of the data, or 0 for a model.
  [[nodiscard]] Index n_obs() const;
  /// The length of a bootstrap's blocks, or 0 for another source.
  [[nodiscard]] Index block() const;
  /// Whether surrogates found memory in their data, and so take signs on the cosine transform.
  [[nodiscard]] bool has_memory() const;

 private:
  std::shared_ptr<const detail::EnsembleSource> source_;
};

/// What is read from each mapped matrix.
template <class Scalar>
struct Measure {
  /// Gets the contiguous n × n matrix, and writes `width` numbers. It is called from several
  /// threads at once. An exception stops the run and reaches its caller.
  using Callback = std::function<void(const Scalar* matrix, Index n, Scalar* out)>;

  /// "eigenvalues", "vectors" (K × top, row after row), "overlaps", "participation", "error" or
  /// "risk".
  Measure(const char* built_in) : name(built_in) {}  // NOLINT(misc-explicit-constructor)
  /// One of your own.
  Measure(Index numbers, Callback function) : width(numbers), callback(std::move(function)) {}

  std::string name;
  Index width = 0;
  Callback callback;
};

}  // namespace powmap
