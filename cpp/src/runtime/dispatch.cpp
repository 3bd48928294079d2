#include "runtime/dispatch.hpp"

#include <cstdlib>
#include <string>

#include "runtime/errors.hpp"

#ifdef POWMAP_X86
#include "system/x86.hpp"
#endif

namespace powmap {
namespace {

#ifdef POWMAP_WIDE_ON_AVX2
constexpr bool kWideOnAvx2 = true;
#else
[[maybe_unused]] constexpr bool kWideOnAvx2 = false;
#endif

const kernels::Table& choose() {
  const char* setting = std::getenv("POWMAP_ISA");  // NOLINT(*-mt-unsafe): read once
  const std::string ceiling = setting == nullptr || *setting == '\0' ? "avx512" : setting;
  if (ceiling != "baseline" && ceiling != "avx2" && ceiling != "avx512") {
    detail::refuse("POWMAP_ISA is '", ceiling,
                   "'. Set it to baseline, avx2 or avx512, or unset it.");
  }
#ifdef POWMAP_X86
  const auto [avx2, avx512] = detail::x86::features();
  if ((kWideOnAvx2 ? avx2 : avx512) && ceiling == "avx512") return kernels::avx512::kTable;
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
