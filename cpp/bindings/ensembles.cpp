// Sources, measures and the experiments that join them.
#include <algorithm>
#include <cstdint>
#include <string>
#include <variant>

#include "calls.hpp"
#include "engine/experiment.hpp"

namespace powmap::bindings {
namespace {

using Names = std::vector<std::string>;

// For work that has no array to take its precision from.
template <class Make>
auto make_without_gil(int threads, const py::object& progress, const Make& make) {
  std::optional<decltype(make(Control{}))> made;
  run(py::array_t<double>(0), threads, progress,
      [&](auto, const Control& control) { made.emplace(make(control)); });
  return *std::move(made);  // NOLINT(bugprone-unchecked-optional-access): `run` throws otherwise
}

Model matrix_model(const py::array& matrix, int threads, const py::object& progress) {
  const auto dense = stack<double>(matrix);
  return make_without_gil(threads, progress, [&](const Control& control) {
    return Model(dense.data, dense.n, control);
  });
}

Source bootstrap(const py::array& series, std::optional<Index> block, int threads,
                 const py::object& progress) {
  return make_without_gil(threads, progress, [&](const Control& control) {
    return core::bootstrap(view<double>(series), block, control);
  });
}

Source surrogates(const py::array& series, int threads, const py::object& progress) {
  return make_without_gil(threads, progress, [&](const Control& control) {
    return core::surrogates(view<double>(series), control);
  });
}

py::array simulate(const Model& model, Index n_obs, std::uint64_t seed, Optional dof,
                   Optional common_dof, double autocorrelation, const py::dtype& dtype, int threads,
                   const py::object& progress) {
  const SimulationOptions options{n_obs, seed, dof, common_dof, autocorrelation};
  py::array out = allocate(dtype, {core::result_rows(options), model.n_series()});
  run(out, threads, progress, [&](auto zero, const Control& control) {
    core::simulate(model, options, writable<decltype(zero)>(out), control);
  });
  return out;
}

EnsembleOptions ensemble_options(const Source& source, Index n_obs, const std::vector<double>& q,
                                 Index size, std::uint64_t seed, bool normalize, Optional halflife,
                                 Optional dof, Optional common_dof, double autocorrelation,
                                 std::optional<Index> top) {
  EnsembleOptions options{n_obs,           q,  size, seed, 0, normalize, halflife, dof, common_dof,
                          autocorrelation, top};
  core::result_rows(source, options);
  return options;
}

// The empty name stands for the mapped matrix itself, which Python's functions read afterwards.
template <class T>
Measure<T> named(const std::string& name, Index n) {
  if (!name.empty()) return name.c_str();
  return {n * n,
          [](const T* matrix, Index order, T* out) { std::copy_n(matrix, order * order, out); }};
}

std::vector<Index> measure_shape(const std::string& name, const EnsembleOptions& options, Index n) {
  return name.empty() ? std::vector{n, n} : core::result_shape(named<double>(name, n), options, n);
}

class Experiment {
 public:
  Experiment(const Source& source, const Names& names, const EnsembleOptions& options,
             const py::dtype& dtype, int threads, const py::object& progress) {
    run(py::array(dtype, std::vector<Index>{0}), threads, progress,
        [&](auto zero, const Control& control) {
          using T = decltype(zero);
          std::vector<Measure<T>> measures;
          measures.reserve(names.size());
          for (const std::string& name : names)
            measures.push_back(named<T>(name, source.n_series()));
          prepared_.emplace<core::Experiment<T>>(source, measures, options, control);
        });
  }

  // Fills an array for each measure, with the members from `first` on or else with the data's own.
  [[nodiscard]] Names measure(std::optional<Index> first, std::vector<py::array> arrays,
                              int threads, const py::object& progress) const {
    Names notes;
    run(arrays[0], threads, progress, [&](auto zero, const Control& control) {
      using T = decltype(zero);
      std::vector<T*> out;
      out.reserve(arrays.size());
      for (py::array& array : arrays) out.push_back(writable<T>(array));
      const auto& experiment = std::get<core::Experiment<T>>(prepared_);
      notes = first ? experiment.run(*first, arrays[0].shape(0), out, control)
                    : experiment.observe(out, control);
    });
    return notes;
  }

 private:
  std::variant<std::monostate, core::Experiment<double>, core::Experiment<float>> prepared_;
};

}  // namespace

void bind_ensembles(py::module_& module) {
  py::class_<Model>(module, "Model")
      .def(py::init([](const py::array& loadings) { return Model(view<double>(loadings)); }))
      .def_static("sectors", &Model::sectors)
      .def_static("from_matrix", &matrix_model);
  py::class_<Source>(module, "Source")
      .def(py::init<const Model&>())
      .def_static("bootstrap", &bootstrap)
      .def_static("surrogates", &surrogates)
      .def("block", &Source::block)
      .def("has_memory", &Source::has_memory);
  py::class_<EnsembleOptions>(module, "EnsembleOptions").def(py::init(&ensemble_options));
  py::class_<Experiment>(module, "Experiment")
      .def(py::init<const Source&, const Names&, const EnsembleOptions&, const py::dtype&, int,
                    const py::object&>())
      .def("measure", &Experiment::measure);
  module.def("measure_shape", &measure_shape);
  module.def("simulate", &simulate);
}

}  // namespace powmap::bindings
