#include "engine/experiment.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "eigenvalues/solver.hpp"
#include "eigenvectors/krylov.hpp"
#include "engine/measures/measures.hpp"
#include "engine/sources/data_source.hpp"
#include "runtime/errors.hpp"

namespace powmap {

Index Source::n_series() const { return source_->n_series(); }
Index Source::n_obs() const { return source_->n_obs(); }
Index Source::block() const { return source_->block(); }
bool Source::has_memory() const { return source_->has_memory(); }

namespace detail {
namespace {

enum class Shape : std::uint8_t { kNumber, kByRank, kVectors };

template <class T>
struct BuiltIn {
  const char* name;
  Shape shape;
  MatrixMeasure<T> (*make)(const MeasureContext&);
};

template <class T>
const BuiltIn<T>& built_in(const std::string& name) {
  static constexpr BuiltIn<T> kMeasures[] = {
      {"eigenvalues", Shape::kByRank, leading_values_measure<T>},
      {"vectors", Shape::kVectors, vectors_measure<T>},
      {"overlaps", Shape::kByRank, overlaps_measure<T>},
      {"participation", Shape::kByRank, participation_measure<T>},
      {"error", Shape::kNumber, error_measure<T>},
      {"risk", Shape::kNumber, risk_measure<T>},
  };
  std::string names;
  for (const BuiltIn<T>& measure : kMeasures) {
    if (name == measure.name) return measure;
    names += message(measure.name, ", ");
  }
  refuse("There is no measure '", name, "'. Choose from ", names, "or give a function.");
}

std::string on_blanks(const char* where) {
  return message("In ", where,
                 ", some pairs of series have no correlation, and count as unrelated: "
                 "they share too few rows, or one does not vary on those. To avoid this, drop the "
                 "series that have few rows or seldom change.");
}

}  // namespace

Index result_rows(const Source& source, const EnsembleOptions& options) {
  constexpr Index kMostMembers = Index{1} << 32;
  constexpr Index kMostObservations = Index{1} << 53;
  source.implementation().check(options);
  require_at_least("size", options.size, 1);
  require_at_least("first", options.first, 0);
  require_above("halflife", options.halflife, 0);
  if (options.q.empty()) refuse("q is empty. Give at least one power.");
  for (const double q : options.q) require_above("q", q, 0);
  if (options.n_obs > kMostObservations) refuse("n_obs must be at most ", kMostObservations, ".");
  if (options.size > kMostMembers - options.first) {
    refuse("size is too large: one seed has ", kMostMembers, " members. Use several seeds.");
  }
  result_columns({options.top}, source.n_series());
  return options.size * Index(options.q.size());
}

template <class T>
std::vector<Index> result_shape(const powmap::Measure<T>& measure, const EnsembleOptions& options,
                                Index n) {
  if (measure.callback) {
    require_at_least("The width of a measure", measure.width, 0);
    return {measure.width};
  }
  const Index top = result_columns({options.top}, n);
  const Shape shape = built_in<T>(measure.name).shape;
  if (shape == Shape::kNumber) return {};
  return shape == Shape::kByRank ? std::vector{top} : std::vector{n, top};
}

template <class T>
Index result_columns(const powmap::Measure<T>& measure, const EnsembleOptions& options, Index n) {
  Index width = 1;
  for (const Index length : result_shape(measure, options, n)) width *= length;
  return width;
}

template <class T>
Experiment<T>::Experiment(Source source, const std::vector<powmap::Measure<T>>& measures,
                          EnsembleOptions options, const Control& control)
    : source_(std::move(source)), options_(std::move(options)) {
  Job job(control);
  result_rows(source_, options_);
  if (measures.empty()) refuse("There is nothing to measure. Name at least one measure.");
  const Index n = source_.n_series();
  const Index top = options_.top.value_or(n);
  Team team(job, job.threads_for(Solver<double>::flops(n) / 8), 0);
  std::shared_ptr<const Symmetric<double>> population;
  const auto made_once = [&] {
    if (!population) {
      require_memory(4 * Symmetric<double>::bytes(n));
      population = std::make_shared<const Symmetric<double>>(n);
      source_.implementation().write_population(options_, *population, team);
    }
    return population;
  };
  const MeasureContext context{n, top, made_once, notes_, team};
  const auto is_spectrum = [&](size_t m) {
    return !measures[m].callback && measures[m].name == "eigenvalues";
  };
  // A whole spectrum comes from the solver for eigenvalues, whatever else is measured, and so keeps
  // its bits. The top of one comes with the vectors if they are wanted or Lanczos's process pays.
  bool with_pairs = krylov_may_pay<T>(n, top);
  for (const auto& one : measures) {
    measures_.push_back(one.callback ? callback_measure(n, one)
                                     : built_in<T>(one.name).make(context));
    with_pairs = with_pairs || (measures_.back().needs_pairs && !is_spectrum(measures_.size() - 1));
  }
  for (size_t m = 0; m < measures.size(); ++m) {
    if (is_spectrum(m) && (top == n || !with_pairs)) measures_[m] = spectrum_measure<T>(n, top);
  }
  if (std::any_of(measures_.begin(), measures_.end(), [](auto& one) { return one.needs_pairs; }))
    measures_.insert(measures_.begin(), eigenpairs<T>(n, top));
}

template <class T>
std::vector<std::string> Experiment<T>::run(Index first, Index size, std::vector<T*> out,
                                            const Control& control) const {
  std::atomic<bool> blanks = false;
  Members members{options_, &blanks};
  members.options.first = first;
  members.options.size = size;
  result_rows(source_, members.options);
  measure(source_.implementation().members(members, T{}), std::move(out), control);
  std::vector<std::string> notes = notes_;
  if (blanks) notes.push_back(on_blanks("some members"));
  return notes;
}

template <class T>
std::vector<std::string> Experiment<T>::observe(std::vector<T*> out, const Control& control) const {
  if (source_.n_obs() == 0) refuse("A model has no data to observe. Use bootstrap or surrogates.");
  std::atomic<bool> blanks = false;
  const Members members{options_, &blanks};
  const auto& data = static_cast<const DataSource&>(source_.implementation());
  measure(data.observed<T>(members), std::move(out), control);
  std::vector<std::string> notes = notes_;
  if (blanks) notes.push_back(on_blanks("the data"));
  return notes;
}

template <class T>
void Experiment<T>::measure(const MatrixSource<T>& matrices, std::vector<T*> out,
                            const Control& control) const {
  Job job(control);
  out.insert(out.begin(), measures_.size() - out.size(), nullptr);
  sweep(matrices, options_.q, measures_, out, job);
}

template <class T>
std::vector<std::string> measure(const Source& source,
                                 const std::vector<powmap::Measure<T>>& measures,
                                 const EnsembleOptions& options, bool observed,
                                 const std::vector<T*>& out, const Control& control) {
  const Experiment<T> experiment(source, measures, options, control);
  return observed ? experiment.observe(out, control)
                  : experiment.run(options.first, options.size, out, control);
}

template class Experiment<double>;
template class Experiment<float>;
template std::vector<Index> result_shape(const powmap::Measure<double>&, const EnsembleOptions&,
                                         Index);
template Index result_columns(const powmap::Measure<double>&, const EnsembleOptions&, Index);
template Index result_columns(const powmap::Measure<float>&, const EnsembleOptions&, Index);
template std::vector<std::string> measure(const Source&,
                                          const std::vector<powmap::Measure<double>>&,
                                          const EnsembleOptions&, bool, const std::vector<double*>&,
                                          const Control&);
template std::vector<std::string> measure(const Source&, const std::vector<powmap::Measure<float>>&,
                                          const EnsembleOptions&, bool, const std::vector<float*>&,
                                          const Control&);

}  // namespace detail
}  // namespace powmap
