#pragma once

#include "runtime/team.hpp"

namespace powmap::detail {

// Returns largest^q, or refuses a q for which that overflows.
template <class T>
T mapped_bound(T largest, double q);

// Maps `count` finite entries. The team advances by `share`.
template <class T>
void map_entries(const T* in, T* out, Index count, double q, double share, Team& team);

}  // namespace powmap::detail
