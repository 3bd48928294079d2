// Many matrices of one size: a workspace per worker, and spare threads shared out within matrices.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "powmap/detail/core.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {

struct BatchSize {
  Index items;
  double flops_each;
  double workspace_bytes;
  double result_bytes;
};

template <class Workspace>
class Batch {
 public:
  // The job is done when the tasks' teams have advanced by `units` in all.
  Batch(Job& job, BatchSize size, double units)
      : units_(units),
        threads_(job.threads_for(size.flops_each * double(size.items))),
        workers_(int(std::clamp<Index>(size.items, 1, threads_))),
        job_(job),
        states_(workers_),
        outer_team_(job_, workers_) {
    require_memory(size.result_bytes + workers_ * size.workspace_bytes);
  }

  [[nodiscard]] int workers() const { return workers_; }

  // Calls task(i, workspace, team) for 0 ≤ i < count.
  template <class Task, class... Arguments>
  void run(Index count, const Task& task, const Arguments&... workspace_arguments) {
    outer_team_.for_each(count, [&](Index i, int worker) {
      std::unique_ptr<Worker>& state = states_[worker];
      if (!state) state = std::make_unique<Worker>(*this, workspace_arguments...);
      task(i, state->workspace, state->team);
    });
  }

  // Calls task(workspace, team) for every workspace that run() used.
  template <class Task>
  void finish(const Task& task) {
    outer_team_.for_each(workers_, [&](Index i, int) {
      if (states_[i]) task(states_[i]->workspace, states_[i]->team);
    });
  }

 private:
  struct Worker {
    template <class... Arguments>
    explicit Worker(Batch& batch, const Arguments&... arguments)
        : workspace(arguments...),
          team(batch.job_, batch.threads_ / batch.workers_, 1 / batch.units_) {}
    Workspace workspace;
    Team team;
  };

  double units_;
  int threads_;
  int workers_;
  Job& job_;
  std::vector<std::unique_ptr<Worker>> states_;
  Team outer_team_;
};

}  // namespace powmap::detail
