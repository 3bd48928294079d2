// The functions behind `analyze`.
#include "analysis/analysis.hpp"

#include "calls.hpp"
#include "noise/memory.hpp"
#include "noise/standardise.hpp"
#include "noise/surrogates.hpp"
#include "noise/variances.hpp"

namespace powmap::bindings {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Direction = std::optional<Array<double>>;

const double* data(const Direction& direction) { return direction ? direction->data() : nullptr; }

py::array standardise(const py::array& series, const Array<double>& weights, const py::dtype& dtype,
                      int threads, const py::object& progress) {
  py::array out = allocate(dtype, {series.shape(0), series.shape(1)});
  const bool single = series.itemsize() == sizeof(float);
  run(out, threads, progress, [&](auto zero, const Control& control) {
    auto* const z = writable<decltype(zero)>(out);
    if (single) {
      core::standardise(view<float>(series), weights.data(), z, control);
    } else {
      core::standardise(view<double>(series), weights.data(), z, control);
    }
  });
  return out;
}

py::array mapped_spectra(const Array<double>& matrix, const std::vector<double>& powers,
                         int threads, const py::object& progress) {
  py::array out = allocate(matrix.dtype(), {Index(powers.size()), matrix.shape(0)});
  const auto square = stack<double>(matrix);
  run(out, threads, progress, [&](auto, const Control& control) {
    core::mapped_spectra(square, powers, writable<double>(out), control);
  });
  return out;
}

py::array projection(const Array<double>& matrix, double q, Index width, Index steps, int threads,
                     const py::object& progress) {
  const auto square = stack<double>(matrix);
  std::vector<double> out(width * steps * width * steps);
  Index order = 0;
  run(matrix, threads, progress, [&](auto, const Control& control) {
    order = core::projection(square, q, width, steps, out.data(), control);
  });
  return Array<double>({order, order}, out.data());
}

// For contiguous z.
std::pair<double, double> sampling_variance(const py::array& z, const Array<double>& weights,
                                            const Array<double>& matrix, double value,
                                            const Array<double>& vector,
                                            const Array<double>& scores,
                                            const Array<double>& scales, int threads,
                                            const py::object& progress) {
  core::PairSums sums{};
  run(z, threads, progress, [&](auto zero, const Control& control) {
    sums = core::sampling_variance(view<decltype(zero)>(z), weights.data(), matrix.data(),
                                   {value, vector.data(), scores.data(), scales.data()}, control);
  });
  return {sums.variances, sums.squares};
}

// Returns work(team), for work that visits each entry of z a few times.
template <class Work>
auto over_series(const Array<float>& z, int threads, const py::object& progress, const Work& work) {
  std::invoke_result_t<Work, core::Team&> result{};
  run(z, threads, progress, [&](auto, const Control& control) {
    core::Job job(control);
    core::Team team(job, job.threads_for(100 * double(z.size())));
    result = work(team);
  });
  return result;
}

std::pair<std::vector<Index>, std::vector<double>> find_memory(const Array<float>& z,
                                                               const Array<float>& modes,
                                                               int threads,
                                                               const py::object& progress) {
  const core::Memory memory = over_series(z, threads, progress, [&](core::Team& team) {
    return core::find_memory(view<float>(z), view<float>(modes), team);
  });
  return {memory.lags, memory.autocorrelations};
}

py::array row_scales(const Array<float>& z, int threads, const py::object& progress) {
  const std::vector<float> scales = over_series(z, threads, progress, [&](core::Team& team) {
    return core::row_scales(view<float>(z), team);
  });
  return Array<float>(Index(scales.size()), scales.data());
}

py::array damp_shocks(const Array<float>& z, const Array<double>& weights, int threads,
                      const py::object& progress) {
  py::array out = allocate(z.dtype(), {z.shape(0), z.shape(1)});
  over_series(z, threads, progress, [&](core::Team& team) {
    core::damp_shocks(view<float>(z), weights.data(), writable<float>(out), team);
    return true;
  });
  return out;
}

// Without row scales, the series are prewhitened, and the scales are those of the innovations.
std::unique_ptr<core::CosineSurrogates> cosine_surrogates(const Array<float>& z,
                                                          const std::optional<Array<float>>& scales,
                                                          int threads, const py::object& progress) {
  core::require_memory(2 * core::CosineSurrogates::bytes(z.shape(0), z.shape(1)));
  return over_series(z, threads, progress, [&](core::Team& team) {
    using core::CosineSurrogates;
    return std::make_unique<CosineSurrogates>(
        scales ? CosineSurrogates(view<float>(z), {scales->data(), scales->data() + scales->size()},
                                  team)
               : CosineSurrogates::prewhitened(view<float>(z), team));
  });
}

py::array coefficients(const core::CosineSurrogates& surrogates) {
  py::array out = allocate(py::dtype::of<float>(), {surrogates.frequencies(), surrogates.n()});
  surrogates.write_coefficients(writable<float>(out));
  return out;
}

void rescale(core::CosineSurrogates& surrogates, const Array<float>& gains,
             const Array<float>& sizes) {
  surrogates.rescale(gains.data(), sizes.data());
}

core::Sampling sampling(const Array<double>& weights, const Array<bool>& present,
                        const Array<double>& shared, const Array<Index>& pattern) {
  return {weights.data(), view<bool>(present), shared.data(), pattern.data(), pattern.size()};
}

// These two keep the arrays alive that the core points into.
struct Adjustment {
  Direction market;
  bool with_market;
  Direction damping;
  [[nodiscard]] core::Adjustment view() const { return {data(market), with_market, data(damping)}; }
};

struct NullModel {
  core::NullModel view;
  py::tuple arrays;
};

NullModel gaussian_null(const Array<float>& loadings, const Array<float>& own) {
  return {{view<float>(loadings), own.data()}, py::make_tuple(loadings, own)};
}

NullModel flipped_null(const Array<float>& loadings, const Array<float>& z,
                       const Array<float>& scores, const Array<float>& spreads,
                       const Array<Index>& spread_of, const Array<float>& leverage,
                       const Array<float>& inverse_share) {
  return {{view<float>(loadings), nullptr, z.data(), scores.data(), spreads.data(),
           spread_of.data(), leverage.data(), inverse_share.data()},
          py::make_tuple(loadings, z, scores, spreads, spread_of, leverage, inverse_share)};
}

NullModel cosine_null(const Array<float>& loadings, const Array<float>& scores,
                      const py::object& residuals) {
  core::NullModel null{view<float>(loadings)};
  null.scores = scores.data();
  null.residuals = residuals.cast<const core::CosineSurrogates*>();
  return {null, py::make_tuple(loadings, scores, residuals)};
}

py::array measured_matrix(const core::Sampling& sampling, const Array<float>& z,
                          const Adjustment& adjustment, double q, int threads,
                          const py::object& progress) {
  const Index order = core::measured_order(sampling, q);
  py::array out = allocate(py::dtype::of<float>(), {order, order});
  run(out, threads, progress, [&](auto, const Control& control) {
    core::measured_matrix(sampling, z.data(), adjustment.view(), q, writable<float>(out), control);
  });
  return out;
}

py::array shuffled_ends(const core::Sampling& sampling, const Array<float>& z, double q,
                        Index copies, std::uint64_t seed, int threads, const py::object& progress) {
  py::array out = allocate(py::dtype::of<double>(), {copies, 2, 2});
  run(out, threads, progress, [&](auto, const Control& control) {
    core::shuffled_ends(sampling, z.data(), q, copies, seed, writable<double>(out), control);
  });
  return out;
}

py::array surrogate_ends(const core::Sampling& sampling, const core::CosineSurrogates& surrogates,
                         double q, Index copies, std::uint64_t seed, int threads,
                         const py::object& progress) {
  py::array out = allocate(py::dtype::of<double>(), {copies, 2, 2});
  run(out, threads, progress, [&](auto, const Control& control) {
    core::surrogate_ends(sampling, surrogates, q, copies, seed, writable<double>(out), control);
  });
  return out;
}

std::pair<Index, std::vector<double>> count_factors(
    const core::Sampling& sampling, const NullModel& null, const Adjustment& adjustment, double q,
    const Array<double>& spectrum, Index kept, Index most, const std::vector<double>& margins,
    std::uint64_t seed, int round, int threads, const py::object& progress) {
  const core::FactorTest test{
      q, {spectrum.data(), spectrum.data() + spectrum.size()}, kept, most, margins, seed, round};
  core::FactorCount result{};
  run(spectrum, threads, progress, [&](auto, const Control& control) {
    result = core::count_factors(sampling, null.view, adjustment.view(), test, control);
  });
  return {result.count, result.tops};
}

}  // namespace

void bind_analysis(py::module_& module) {
  py::class_<core::Sampling>(module, "Sampling").def(py::init(&sampling));
  py::class_<Adjustment>(module, "Adjustment").def(py::init<Direction, bool, Direction>());
  py::class_<NullModel>(module, "NullModel")
      .def_static("gaussian", &gaussian_null)
      .def_static("flipped", &flipped_null)
      .def_static("cosine", &cosine_null);
  py::class_<core::CosineSurrogates>(module, "CosineSurrogates")
      .def(py::init(&cosine_surrogates))
      .def("coefficients", &coefficients)
      .def("rescale", &rescale);
  module.def("find_memory", &find_memory);
  module.def("damp_shocks", &damp_shocks);
  module.def("row_scales", &row_scales);
  module.def("standardise", &standardise);
  module.def("mapped_spectra", &mapped_spectra);
  module.def("projection", &projection);
  module.def("sampling_variance", &sampling_variance);
  module.def("measured_matrix", &measured_matrix);
  module.def("shuffled_ends", &shuffled_ends);
  module.def("surrogate_ends", &surrogate_ends);
  module.def("count_factors", &count_factors);
}

}  // namespace powmap::bindings
