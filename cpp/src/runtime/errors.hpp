// Errors for bad input. Series and rows are named "series 3" and "row 7", counting from 0; the
// Python package puts labels in their place.
#pragma once

#include <cmath>
#include <locale>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>

#include "powmap/control.hpp"

namespace powmap::detail {

template <class... Parts>
std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(12);
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw std::invalid_argument(message(parts...));
}

inline void require_at_least(const char* name, Index value, Index minimum) {
  if (value < minimum) refuse(name, " must be at least ", minimum, ", but it is ", value, ".");
}

inline void require_above(const char* name, std::optional<double> value, double bound) {
  if (value && (!std::isfinite(*value) || *value <= bound)) {
    refuse(name, " must be a finite number above ", bound, ", but it is ", *value, ".");
  }
}

}  // namespace powmap::detail
