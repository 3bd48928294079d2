// The functions behind `risk`.
#include "calls.hpp"

namespace powmap::bindings {

void bind_risk(py::module_& /*module*/) {}

}  // namespace powmap::bindings
