// The kernels for this processor.
#pragma once

#include <type_traits>

#include "kernels/table.hpp"

namespace powmap::detail {

const kernels::Table& table();

template <class T>
const kernels::TypedTable<T>& typed_table() {
  if constexpr (std::is_same_v<T, double>) {
    return table().f64;
  } else {
    return table().f32;
  }
}

}  // namespace powmap::detail
