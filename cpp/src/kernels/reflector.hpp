// The Householder reflector I − τ v vᵀ that takes (α, tail) to (β, 0), with v = (1, scale·tail).
#pragma once

#include "simd.hpp"

namespace powmap::kernels::POWMAP_TARGET {

template <class T>
struct Reflector {
  T tau;
  T scale;
  T beta;
};

// The matrix has entries of order 1, so a tail whose square nears underflow can be dropped.
template <class T>
inline constexpr T kNegligibleSquare = T(sizeof(T) == 8 ? 1e-100 : 1e-25);

template <class T>
POWMAP_INLINE Reflector<T> reflector(T alpha, T tail_squared) {
  if (tail_squared < kNegligibleSquare<T>) return {0, 0, alpha};
  T norm = alpha * alpha + tail_squared;
  if constexpr (sizeof(T) == 8) {
    norm = __builtin_copysign(__builtin_sqrt(norm), alpha);
  } else {
    norm = __builtin_copysignf(__builtin_sqrtf(norm), alpha);
  }
  return {(alpha + norm) / norm, 1 / (alpha + norm), -norm};
}

}  // namespace powmap::kernels::POWMAP_TARGET
