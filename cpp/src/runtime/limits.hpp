// What a container's control groups (version 1 or 2) allow this process.
#pragma once

#include <limits>
#include <string>

namespace powmap::detail {

struct Limits {
  double processors = std::numeric_limits<double>::infinity();
  double bytes = std::numeric_limits<double>::infinity();
};

// `membership` is the process's list of groups, and `mount` is where the groups are mounted.
Limits container_limits(const std::string& membership = "/proc/self/cgroup",
                        const std::string& mount = "/sys/fs/cgroup");

}  // namespace powmap::detail
