// The functions behind `analyze`.
#include "calls.hpp"

namespace powmap::bindings {

void bind_analysis(py::module_& /*module*/) {}

}  // namespace powmap::bindings
