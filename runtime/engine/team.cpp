// Starts threads, hands out their work, and passes their exceptions on.
#include "runtime/engine/team.hpp"

#include <exception>
#include <mutex>
#include <queue>
#include <system_error>
#include <thread>
#include <vector>

#include "compiler/source/limits.hpp"

namespace hunch::engine {

void run_team(std::size_t size, std::atomic<bool>& failed, const std::function<void(std::size_t)>& work) {
  if (size <= 1) return work(0);
  std::vector<std::exception_ptr> errors(size);
  const auto guarded = [&](std::size_t member) {
    try {
      work(member);
    } catch (...) {
      errors[member] = std::current_exception();
      failed = true;
    }
  };
  {
    std::vector<std::jthread> others;
    others.reserve(size);
    try {
      while (others.size() + 1 < size) others.emplace_back(guarded, others.size() + 1);
    } catch (const std::system_error&) {
      // The system has no more threads. This one does the work of the missing members.
    }
    guarded(0);
    for (std::size_t member = others.size() + 1; member < size; ++member) guarded(member);
  }
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

void share_jobs(std::size_t size, std::size_t jobs,
                const std::function<void(std::size_t, std::size_t)>& work) {
  std::atomic<bool> failed = false;
  std::atomic<std::size_t> next = 0;
  run_team(std::min(size, jobs), failed, [&](std::size_t member) {
    for (std::size_t job = next++; job < jobs && !failed; job = next++) work(member, job);
  });
}

bool share_jobs_until_stopped(std::size_t size, std::size_t jobs,
                              const std::function<void(std::size_t, std::size_t)>& work) {
  std::atomic<bool> stopped = false;
  share_jobs(size, jobs, [&](std::size_t member, std::size_t job) {
    try {
      if (!stopped) work(member, job);
    } catch (const Stopped&) {
      stopped = true;
    }
  });
  return !stopped;
}

void share_turns(std::size_t size, std::size_t jobs, std::uint64_t steps, std::atomic<bool>& over,
                 const std::function<std::uint64_t(std::size_t, std::size_t, std::uint64_t)>& turn) {
  using Standing = std::pair<std::uint64_t, std::size_t>;
  std::priority_queue<Standing, std::vector<Standing>, std::greater<>> waiting;
  for (std::size_t job = 0; job < jobs && steps > 0; ++job) waiting.emplace(0, job);
  std::mutex mutex;
  run_team(std::min(size, waiting.size()), over, [&](std::size_t member) {
    std::unique_lock lock(mutex);
    while (!waiting.empty() && !over) {
      const auto [first, job] = waiting.top();
      waiting.pop();
      lock.unlock();
      const std::uint64_t reached = turn(member, job, first);
      lock.lock();
      if (reached < steps) waiting.emplace(reached, job);
    }
  });
}

}  // namespace hunch::engine
