#include "system/control_groups.hpp"

#include <algorithm>
#include <fstream>
#include <initializer_list>
#include <locale>
#include <sstream>
#include <vector>

namespace powmap::detail::os {
namespace {

std::ifstream open(const std::string& path) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  return file;
}

// The number after `skip` others in a file. A missing file, "max" and −1 all give none.
std::optional<double> number_in(const std::string& path, int skip = 0) {
  std::ifstream file = open(path);
  double value = 0;
  for (int i = 0; i <= skip; ++i) file >> value;
  return file && value > 0 ? std::optional(value) : std::nullopt;
}

void tighten_processors(Limits& limits, std::optional<double> quota, std::optional<double> period) {
  if (quota && period) limits.processors = std::min(limits.processors, *quota / *period);
}

// Files in memory (tmpfs, /dev/shm) count as cache too, but are on neither list of file pages.
void tighten_memory(Limits& limits, const std::string& group, const char* limit_file,
                    const char* usage_file, std::initializer_list<const char*> reclaimable) {
  const auto limit = number_in(group + limit_file);
  if (!limit || *limit > 0x1p62) return;  // version 1 writes "no limit" as nearly 2⁶³
  double held = number_in(group + usage_file).value_or(0);
  for (const char* name : reclaimable) {
    held -= number_named(name, group + "/memory.stat").value_or(0);
  }
  limits.available_bytes = std::min(limits.available_bytes, *limit - std::max(0.0, held));
}

void tighten(Limits& limits, const std::string& group) {
  tighten_processors(limits, number_in(group + "/cpu.max"), number_in(group + "/cpu.max", 1));
  tighten_processors(limits, number_in(group + "/cpu.cfs_quota_us"),
                     number_in(group + "/cpu.cfs_period_us"));
  tighten_memory(limits, group, "/memory.max", "/memory.current",
                 {"active_file", "inactive_file", "slab_reclaimable"});
  tighten_memory(limits, group, "/memory.limit_in_bytes", "/memory.usage_in_bytes",
                 {"total_active_file", "total_inactive_file"});
}

// Controllers that share a folder may be listed in another order than its name has them, as
// "cpuacct,cpu" for cpu,cpuacct. There is usually also a link for each of them.
std::vector<std::string> roots_of(const std::string& controllers, const std::string& mount) {
  std::vector<std::string> names;
  std::istringstream list(controllers);
  for (std::string name; std::getline(list, name, ',');) names.push_back(name);
  const std::string folder = mount + "/";
  std::vector<std::string> roots{folder + controllers};
  if (names.size() < 2) return roots;
  std::sort(names.begin(), names.end());
  std::string sorted;
  for (const std::string& name : names) {
    roots.push_back(folder + name);
    sorted.append(sorted.empty() ? "" : ",").append(name);
  }
  roots.push_back(folder + sorted);
  return roots;
}

}  // namespace

std::optional<double> number_named(const std::string& name, const std::string& path) {
  std::ifstream file = open(path);
  for (std::string word; file >> word;) {
    if (double value = 0; word == name && file >> value) return value;
  }
  return std::nullopt;
}

Limits container_limits(const std::string& membership, const std::string& mount) {
  Limits limits;
  std::ifstream file(membership);
  for (std::string line; std::getline(file, line);) {  // number:controllers:path
    const size_t first = line.find(':');
    const size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const auto roots = roots_of(line.substr(first + 1, second - first - 1), mount);
    std::string path = line.substr(second + 1);
    for (size_t end = path.size(); end != std::string::npos; end = path.rfind('/')) {
      path.resize(end);  // a limit on any ancestor applies too
      for (const std::string& root : roots) tighten(limits, root + path);
    }
  }
  return limits;
}

}  // namespace powmap::detail::os
