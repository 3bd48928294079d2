#include "runtime/limits.hpp"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

#include "powmap/detail/core.hpp"
#include "runtime/errors.hpp"
#include "runtime/float_state.hpp"

namespace powmap::detail {
namespace {

constexpr double kNoLimit = std::numeric_limits<double>::infinity();

// The number after `skip` others in a file. A missing file, "max" and −1 all mean no limit.
double read_limit(const std::string& path, int skip = 0) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  double value = 0;
  for (int i = 0; i <= skip; ++i) file >> value;
  return file && value > 0 ? value : kNoLimit;
}

void tighten(Limits& limits, const std::string& group) {
  // fmin ignores the NaN of ∞/∞.
  limits.processors = std::fmin(limits.processors,
                                read_limit(group + "/cpu.max") / read_limit(group + "/cpu.max", 1));
  limits.processors = std::fmin(limits.processors, read_limit(group + "/cpu.cfs_quota_us") /
                                                       read_limit(group + "/cpu.cfs_period_us"));
  limits.bytes = std::min({limits.bytes, read_limit(group + "/memory.max"),
                           read_limit(group + "/memory.limit_in_bytes")});
}

double available_bytes() {
  const auto page = double(sysconf(_SC_PAGESIZE));
  double bytes = double(sysconf(_SC_PHYS_PAGES)) * page;
  std::ifstream system("/proc/meminfo");
  system.imbue(std::locale::classic());
  for (std::string word; system >> word;) {
    double kibibytes = 0;
    if (word == "MemAvailable:" && system >> kibibytes) bytes = kibibytes * 1024;
  }
  const auto in_use = [page](int field) {
    const double pages = read_limit("/proc/self/statm", field);
    return pages == kNoLimit ? 0 : pages * page;
  };
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, double(address_space.rlim_cur) - in_use(0));
  }
  return std::max(0.0, std::min(bytes, container_limits().bytes - in_use(1)));
}

std::string size_text(double bytes) {
  const bool large = bytes >= 0x1p30;
  return message(std::round(bytes / (large ? 0x1p30 : 0x1p20) * 10) / 10, large ? " GiB" : " MiB");
}

}  // namespace

Limits container_limits(const std::string& membership, const std::string& mount) {
  Limits limits;
  std::ifstream file(membership);
  for (std::string line; std::getline(file, line);) {  // number:controllers:path
    const size_t first = line.find(':');
    const size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string root = mount + "/" + line.substr(first + 1, second - first - 1);
    std::string path = line.substr(second + 1);
    for (size_t end = path.size(); end != std::string::npos; end = path.rfind('/')) {
      path.resize(end);  // a limit on any ancestor applies too
      tighten(limits, root + path);
    }
  }
  return limits;
}

void require_memory(double bytes) {
  if (bytes < 0x1p26) return;  // asking would cost more than a small job does
  const DefaultFloatState float_state;
  const double available = available_bytes();
  if (bytes > available) {
    throw OutOfMemory(message("This job needs ", size_text(bytes), " of memory, and ",
                              size_text(available), " is available. Make it smaller, or use ",
                              "float32 or fewer threads."));
  }
}

}  // namespace powmap::detail

int powmap::default_threads() {
  const detail::DefaultFloatState float_state;
  static const double quota = std::ceil(detail::container_limits().processors);
  double processors = 0;
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) processors = CPU_COUNT(&allowed);
#endif
  if (processors == 0) processors = std::thread::hardware_concurrency();
  return int(std::max(1.0, std::min(processors, quota)));
}
