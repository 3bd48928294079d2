#pragma once

#include "runtime/team.hpp"

namespace powmap::detail {

// Maps `count` finite entries and returns the largest magnitude written.
template <class T>
T map_entries(const T* in, T* out, Index count, double q, Team& team);

}  // namespace powmap::detail
