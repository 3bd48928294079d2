// Draws a model's sources (factors first, then each series' own noise) and mixes them into series.
#pragma once

#include <cstdint>
#include <optional>

#include "powmap/model.hpp"
#include "runtime/buffer.hpp"

namespace powmap::detail {

class Mixer {
 public:
  Mixer(const Model& model, std::uint64_t seed, std::optional<double> dof);

  static double bytes(const Model& model) {
    return 8 * double(model.n_series() + model.n_factors());
  }

  // Both return K values, followed by enough zeros to fill a strip. They last until the next call.
  const double* observation(Index member, Index t);

  // Column t of the lower Bartlett factor L of the sources, mixed: normals below the diagonal and
  // √χ²(degrees − t) on it. L Lᵀ has the law of a sum over `degrees` Gaussian observations.
  const double* bartlett_column(Index member, Index t, Index degrees);

 private:
  const double* mix();

  const Model& model_;
  std::uint64_t seed_;
  std::optional<double> dof_;
  Index count_;
  Buffer<double> sources_;
};

}  // namespace powmap::detail
