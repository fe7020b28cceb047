// A kind goes as one batch once all its tasks are ready. Where kinds need each other in a cycle, as in a
// recurrence, none ever is; the earliest then goes with the tasks that are ready.
#include "compiler/passes/batches.hpp"

#include <algorithm>
#include <queue>
#include <utility>

#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

/// Whether each kind is on a cycle, or needed by one.
std::vector<bool> kinds_before_cycles(std::span<const Task> tasks, std::size_t kinds) {
  std::vector<std::vector<std::uint32_t>> needs(kinds);
  std::vector<std::size_t> users(kinds);
  for (const Task& task : tasks) {
    Stoppable::count();
    for (const std::uint32_t need : task.needs) {
      needs[task.kind].push_back(tasks[need].kind);
      ++users[tasks[need].kind];
    }
  }
  std::vector<std::uint32_t> unused;
  for (std::uint32_t kind = 0; kind < kinds; ++kind) {
    if (users[kind] == 0) unused.push_back(kind);
  }
  std::vector<bool> left(kinds, true);
  for (std::size_t next = 0; next < unused.size(); ++next) {
    left[unused[next]] = false;
    for (const std::uint32_t need : needs[unused[next]]) {
      if (--users[need] == 0) unused.push_back(need);
    }
  }
  return left;
}

}  // namespace

std::vector<std::vector<std::uint32_t>> form_batches(std::span<const Task> tasks, std::size_t kinds) {
  const std::vector<bool> may_split = kinds_before_cycles(tasks, kinds);
  std::vector<boost::container::small_vector<std::uint32_t, 2>> users(tasks.size());
  std::vector<std::size_t> unmet(tasks.size());
  std::vector<std::size_t> waiting(kinds);
  std::vector<std::uint32_t> first(kinds);
  for (std::uint32_t t = 0; t < tasks.size(); ++t) {
    Stoppable::count();
    if (waiting[tasks[t].kind]++ == 0) first[tasks[t].kind] = t;
    unmet[t] = tasks[t].needs.size();
    for (const std::uint32_t need : tasks[t].needs) users[need].push_back(t);
  }
  using Queue = std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>>;
  Queue whole;
  Queue partial;
  std::vector<std::vector<std::uint32_t>> ready(kinds);
  const auto make_ready = [&](std::uint32_t t) {
    const std::uint32_t kind = tasks[t].kind;
    if (--waiting[kind] == 0)
      whole.push(first[kind]);
    else if (may_split[kind] && ready[kind].empty())
      partial.push(t);
    ready[kind].push_back(t);
  };
  for (std::uint32_t t = 0; t < tasks.size(); ++t) {
    if (unmet[t] == 0) make_ready(t);
  }
  std::vector<std::vector<std::uint32_t>> batches;
  while (!whole.empty() || !partial.empty()) {
    Stoppable::count();
    Queue& queue = whole.empty() ? partial : whole;
    std::vector<std::uint32_t> batch = std::exchange(ready[tasks[queue.top()].kind], {});
    queue.pop();
    std::ranges::sort(batch);
    for (const std::uint32_t t : batch) {
      Stoppable::count();
      for (const std::uint32_t user : users[t]) {
        if (--unmet[user] == 0) make_ready(user);
      }
    }
    if (!batch.empty()) batches.push_back(std::move(batch));
  }
  return batches;
}

}  // namespace hunch::passes
