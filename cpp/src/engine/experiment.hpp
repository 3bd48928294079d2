// A source with its measures, prepared once and then run on any range of members, from any thread.
#pragma once

#include <string>
#include <vector>

#include "engine/sweep.hpp"

namespace powmap::detail {

// The shape of one measure of one matrix.
template <class T>
std::vector<Index> result_shape(const powmap::Measure<T>& measure, const EnsembleOptions& options,
                                Index n);

template <class T>
class Experiment {
 public:
  Experiment(Source source, const std::vector<powmap::Measure<T>>& measures,
             EnsembleOptions options, const Control& control);

  // Both write an array for each measure, and return the notes.
  [[nodiscard]] std::vector<std::string> run(Index first, Index size, std::vector<T*> out,
                                             const Control& control) const;
  [[nodiscard]] std::vector<std::string> observe(std::vector<T*> out, const Control& control) const;

 private:
  void measure(const MatrixSource<T>& matrices, std::vector<T*> out, const Control& control) const;

  Source source_;
  EnsembleOptions options_;
  std::vector<MatrixMeasure<T>> measures_;  // after `eigenpairs`, if any of them needs that
  std::vector<std::string> notes_;
};

}  // namespace powmap::detail
