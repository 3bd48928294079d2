// Runs every test. With an argument, skips them unless that instruction set is in use.
#include <string>
#include <utility>
#include <vector>

#include "check.hpp"
#include "powmap/control.hpp"

namespace {

constexpr int kSkipped = 77;
int failures = 0;

auto& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

}  // namespace

bool check::add_test(const char* name, void (*body)()) noexcept {
  tests().emplace_back(name, body);
  return true;
}

void check::count_failure() { ++failures; }

int main(int count, char** words) {
  const std::string in_use = powmap::instruction_set();
  if (count > 1 && in_use != words[1]) {
    std::cerr << "Skipped: this processor runs " << in_use << ", not " << words[1] << ".\n";
    return kSkipped;
  }
  for (const auto& [name, body] : tests()) {
    try {
      body();
    } catch (const std::exception& error) {
      CHECK(false, name, error.what());
    }
  }
  std::cerr << tests().size() << " tests on " << in_use << ", " << failures << " failed checks\n";
  return failures == 0 ? 0 : 1;
}
