// The threads of one call, its progress and its cancellation.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "powmap/control.hpp"
#include "runtime/buffer.hpp"
#include "runtime/float_state.hpp"

namespace powmap::detail {

// One call of the library. Make it before any arithmetic: it guards the floating-point state.
class Job {
 public:
  explicit Job(const Control& control) : control_(control) {}

  // The threads worth starting for about `flops` of work.
  [[nodiscard]] int threads_for(double flops) const;

  // Reports progress when it is due, and throws Cancelled once the job has been stopped.
  void checkpoint();
  void advance(double fraction) { done_ += std::int64_t(fraction * kWhole); }

 private:
  friend class Team;
  using Clock = std::chrono::steady_clock;
  static constexpr double kWhole = 0x1p60;
  static constexpr std::chrono::milliseconds kInterval{50};

  DefaultFloatState float_state_;
  const Control& control_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point next_report_ = Clock::now() + kInterval;
  std::atomic<std::int64_t> done_{0};
  std::atomic<bool> stopped_{false};
  std::exception_ptr reason_;  // what the progress function threw
};

// The thread that calls for_each, and size − 1 others that live as long as the team.
class Team {
 public:
  // `share` is the part of the job that the team's whole advance(1) stands for.
  Team(Job& job, int size, double share = 1);
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();

  [[nodiscard]] int size() const { return int(workers_.size()) + 1; }
  // A team of one, for a task of this team that has loops of its own.
  [[nodiscard]] Team alone() const { return {job_, 1, share_}; }
  void checkpoint() { job_.checkpoint(); }
  void advance(double fraction) { job_.advance(fraction * share_); }
  void set_share(double share) { share_ = share; }

  // Calls task(i, worker) for 0 ≤ i < count. Worker w starts with task w and then takes what is
  // next. If tasks throw, the error of the lowest one is rethrown, as it would be on one thread.
  template <class Task>
  void for_each(Index count, const Task& task) {
    if (count > 1 && !workers_.empty()) {
      run(count, std::cref(task));
      return;
    }
    for (Index i = 0; i < count; ++i) {
      checkpoint();
      task(i, 0);
    }
  }

  // Calls task(first, last, worker) on consecutive ranges of `grain` that cover [0, count).
  template <class Task>
  void for_ranges(Index count, Index grain, const Task& task) {
    for_each(ceil_div(count, grain), [&](Index i, int worker) {
      task(i * grain, std::min(count, (i + 1) * grain), worker);
    });
  }

 private:
  // The last round in which a worker's turn was taken: by itself or, if it is late, by the caller.
  struct alignas(kernels::kAlignment) Turn {
    std::atomic<Index> round{0};
  };

  void run(Index count, std::function<void(Index, int)> task);
  void serve(int worker);
  bool take_turn(int worker, Index round);
  void take_tasks(int worker);
  void wake(std::condition_variable& sleepers);

  Job& job_;
  double share_;
  std::vector<Turn> turns_;
  std::vector<std::thread> workers_;
  std::exception_ptr failure_;
  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable finished_;
  std::atomic<int> sleeping_{0};
  // What a round needs, in one cache line. Round −1 tells the workers to leave.
  alignas(kernels::kAlignment) std::atomic<Index> round_{0};
  std::atomic<Index> end_{0};  // lowered to the first task that failed
  std::atomic<Index> next_{0};
  std::atomic<int> busy_{0};
  std::function<void(Index, int)> task_;
};

}  // namespace powmap::detail
