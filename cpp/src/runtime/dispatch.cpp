#include "runtime/dispatch.hpp"

#include <cstdlib>
#include <string>

#include "runtime/errors.hpp"

namespace powmap {
namespace {

const kernels::Table& choose() {
  const char* setting = std::getenv("POWMAP_ISA");  // NOLINT(*-mt-unsafe): read once
  const std::string ceiling = setting == nullptr || *setting == '\0' ? "avx512" : setting;
  if (ceiling != "baseline" && ceiling != "avx2" && ceiling != "avx512") {
    detail::refuse("POWMAP_ISA is '", ceiling,
                   "'. Set it to baseline, avx2 or avx512, or unset it.");
  }
#ifdef POWMAP_X86
  // These also check that the operating system saves the wide registers.
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (avx512 && ceiling == "avx512") return kernels::avx512::kTable;
  if (avx2 && ceiling != "baseline") return kernels::avx2::kTable;
#endif
  return kernels::baseline::kTable;
}

}  // namespace

const kernels::Table& detail::table() {
  static const kernels::Table& chosen = choose();
  return chosen;
}

const char* instruction_set() { return detail::table().name; }

const char* version() { return POWMAP_VERSION; }

}  // namespace powmap
