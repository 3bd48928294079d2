#include "runtime/limits.hpp"

#include <algorithm>
#include <atomic>
#include <climits>
#include <cmath>
#include <cstdlib>

#include "powmap/detail/core.hpp"
#include "runtime/errors.hpp"
#include "runtime/float_state.hpp"
#include "system/system.hpp"

namespace powmap::detail {
namespace {

// The number that a variable begins with ("4,2" is OpenMP's nesting), or 0.
int count_in(const char* variable) noexcept {
  const char* text = std::getenv(variable);  // NOLINT(*-mt-unsafe): read while the library loads
  return text == nullptr ? 0 : int(std::clamp<long>(std::strtol(text, nullptr, 10), 0, INT_MAX));
}

// The lower of two limits, of which 0 is none.
int tighter(int a, int b) noexcept { return a == 0 || b == 0 ? a + b : std::min(a, b); }

int environment_limit() noexcept {
  if (const int general = count_in("OMP_NUM_THREADS")) return general;
  int limit = 0;
  for (const char* variable :
       {"OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"}) {
    limit = tighter(limit, count_in(variable));
  }
  return limit;
}

// Read once, as OpenMP and BLAS do. Dask's LocalCluster later sets these variables in the process
// that starts it, and means only its workers.
const int kEnvironmentLimit = environment_limit();
std::atomic<int> chosen_threads{0};

int allowed_threads() {
  const DefaultFloatState float_state;
  return std::max(1, tighter(std::max(0, os::processors()), kEnvironmentLimit));
}

std::string size_text(double bytes) {
  const bool large = bytes >= 0x1p30;
  return message(std::round(bytes / (large ? 0x1p30 : 0x1p20) * 10) / 10, large ? " GiB" : " MiB");
}

}  // namespace

void set_default_threads(int threads) {
  chosen_threads = threads == allowed_threads() ? 0 : threads;
}

void require_memory(double bytes) {
  if (bytes < 0x1p26) return;  // asking would cost more than a small job does
  const DefaultFloatState float_state;
  const double available = std::max(0.0, os::available_bytes());
  if (bytes > available) {
    throw OutOfMemory(message("This job needs ", size_text(bytes), " of memory, and ",
                              size_text(available), " is available. Make it smaller, or use ",
                              "fewer threads."));
  }
}

}  // namespace powmap::detail

int powmap::default_threads() {
  const int chosen = detail::chosen_threads;
  return chosen > 0 ? chosen : detail::allowed_threads();
}
