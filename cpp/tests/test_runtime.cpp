// Progress, cancellation, limits and the caller's state.
#include <algorithm>
#include <cfenv>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <thread>

#include "check.hpp"
#include "reference.hpp"
#include "runtime/limits.hpp"
#include "system/control_groups.hpp"
#include "system/system.hpp"

namespace {

using namespace reference;
using powmap::Model;
namespace os = powmap::detail::os;

Matrix small_ensemble(int threads = 2) {
  return powmap::ensemble(Model::sectors({30}, {}, 30), {90, {1.37}, 40, 0, 0, true, {}, {}},
                          {threads, {}});
}

// It would take days.
void endless_ensemble(const powmap::Control& control) {
  powmap::ensemble(Model::sectors({40}), {Index{1} << 40, {1}, 4, 0, 0, false, {}, 5}, control);
}

TEST(progress_rises_on_the_calling_thread_and_can_cancel) {
  for (const int threads : {1, 3}) {
    std::vector<double> reports;
    const auto progress = [&reports, caller = std::this_thread::get_id()](double fraction) {
      CHECK(std::this_thread::get_id() == caller);
      reports.push_back(fraction);
      return reports.size() < 4;
    };
    CHECK(check::throws<powmap::Cancelled>("", [&] { endless_ensemble({threads, progress}); }));
    CHECK(reports.size() == 4 && std::is_sorted(reports.begin(), reports.end()));
  }
}

TEST(an_exception_in_the_progress_function_reaches_the_caller) {
  const auto progress = [](double) -> bool { throw std::range_error("mine"); };
  CHECK(check::throws<std::range_error>("mine", [&] { endless_ensemble({2, progress}); }));
}

TEST(calls_from_several_threads_at_once) {
  std::vector<Matrix> results(3);
  std::vector<std::thread> callers;
  callers.reserve(results.size());
  for (Matrix& result : results) callers.emplace_back([&result] { result = small_ensemble(); });
  for (std::thread& caller : callers) caller.join();
  for (const Matrix& result : results) CHECK(result == small_ensemble(1));
}

TEST(the_floating_point_state_is_neither_used_nor_changed) {
  const Matrix expected = small_ensemble();
  std::feclearexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_UPWARD);
  const Matrix found = small_ensemble(0);
  const auto series = powmap::simulate(Model::sectors({30}), {90, 0, {}});
  powmap::eigenvalues(powmap::power_map(powmap::correlation(series), 1.37));
  const int rounding = std::fegetround();
  const int raised = std::fetestexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_TONEAREST);
  CHECK(rounding == FE_UPWARD && raised == 0, rounding, raised);
  CHECK(found == expected);
}

TEST(a_job_too_large_for_memory_is_refused_with_its_size) {
  CHECK(check::throws<powmap::OutOfMemory>(
      "needs 8192 GiB", [] { powmap::simulate(Model::sectors({1 << 20}), {1 << 20, 0, {}}); }));
  CHECK(check::throws<powmap::OutOfMemory>("GiB of memory", [] {
    powmap::ensemble(Model::sectors({1 << 22}), {10, {1}, 1, 0, 0, false, {}, {}});
  }));
}

TEST(the_system_tells_its_processors_and_memory) {
  CHECK(os::processors() >= 1 && os::processors() <= int(std::thread::hardware_concurrency()));
  CHECK(os::available_bytes() > 0x1p20 && os::available_bytes() < 0x1p46, os::available_bytes());
}

TEST(a_host_can_set_the_default_threads_and_put_them_back) {
  const int before = powmap::default_threads();
  powmap::detail::set_default_threads(before + 3);
  CHECK(powmap::default_threads() == before + 3);
  powmap::detail::set_default_threads(before);
  CHECK(powmap::default_threads() == before);
}

os::Limits limits_in(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  std::random_device random;
  const fs::path root = fs::temp_directory_path() / ("powmap-" + std::to_string(random()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  const auto limits = os::container_limits((root / "membership").string(), root.string());
  fs::remove_all(root);
  return limits;
}

TEST(container_limits_of_both_versions) {
  const auto second = limits_in({{"membership", "0::/pod/job\n"},
                                 {"pod/cpu.max", "150000 100000\n"},
                                 {"pod/job/cpu.max", "max 100000\n"},
                                 {"pod/job/memory.max", "1000000\n"}});
  CHECK(second.processors == 1.5 && second.available_bytes == 1e6);
  const auto first = limits_in({{"membership", "4:cpu,cpuacct:/docker/1\n3:memory:/docker/1\n"},
                                {"cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                                {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"},
                                {"memory/docker/1/memory.limit_in_bytes", "2000000\n"}});
  CHECK(first.processors == 3 && first.available_bytes == 2e6);
  for (const std::string folder : {"cpu,cpuacct", "cpuacct,cpu", "cpu"}) {
    const auto turned = limits_in({{"membership", "4:cpuacct,cpu:/docker/1\n"},
                                   {folder + "/cpu.cfs_quota_us", "200000\n"},
                                   {folder + "/cpu.cfs_period_us", "100000\n"}});
    CHECK(turned.processors == 2, folder);
  }
  const auto none = limits_in({{"membership", "1:cpu:/\n"},
                               {"cpu/cpu.cfs_quota_us", "-1\n"},
                               {"cpu/cpu.cfs_period_us", "100000\n"}});
  CHECK(std::isinf(none.processors) && std::isinf(none.available_bytes));
}

TEST(a_containers_other_processes_count_but_its_cache_does_not) {
  const auto second =
      limits_in({{"membership", "0::/pod/job\n"},
                 {"pod/memory.max", "1000\n"},
                 {"pod/memory.current", "900\n"},
                 {"pod/memory.stat",
                  "anon 500\nfile 380\nshmem 80\ninactive_file 200\nactive_file 100\n"
                  "slab_reclaimable 20\n"},
                 {"pod/job/memory.max", "600\n"},
                 {"pod/job/memory.current", "50\n"}});
  CHECK(second.available_bytes == 1000 - 500 - 80, second.available_bytes);
  const auto first = limits_in(
      {{"membership", "3:memory:/docker\n"},
       {"memory/memory.limit_in_bytes", "9223372036854771712\n"},
       {"memory/docker/memory.limit_in_bytes", "1000\n"},
       {"memory/docker/memory.usage_in_bytes", "900\n"},
       {"memory/docker/memory.stat",
        "inactive_file 1\ntotal_rss 600\ntotal_inactive_file 200\ntotal_active_file 100\n"}});
  CHECK(first.available_bytes == 1000 - 600, first.available_bytes);
}

}  // namespace
