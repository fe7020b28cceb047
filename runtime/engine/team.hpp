// Sharing work among threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace hunch::engine {

/// Calls `work(member)` for members 0..size-1 at once, the first on the calling thread.
/// If one throws, `failed` is set, so that the others can give up; the exception passes on once all have
/// ended.
void run_team(std::size_t size, std::atomic<bool>& failed, const std::function<void(std::size_t)>& work);

/// Calls `work(member, job)` for jobs 0..jobs-1. Each goes to the first of `size` members that is free.
void share_jobs(std::size_t size, std::size_t jobs,
                const std::function<void(std::size_t, std::size_t)>& work);
/// The same, but a job that throws Stopped only keeps later ones from starting. True if none did.
bool share_jobs_until_stopped(std::size_t size, std::size_t jobs,
                              const std::function<void(std::size_t, std::size_t)>& work);

/// Brings each of `jobs` through `steps` steps, all about equally far at any time, however the members differ
/// in speed. `turn(member, job, first)` takes some steps from `first` on, and returns where it got to. It
/// ends early once `over`.
void share_turns(std::size_t size, std::size_t jobs, std::uint64_t steps, std::atomic<bool>& over,
                 const std::function<std::uint64_t(std::size_t, std::size_t, std::uint64_t)>& turn);

/// How many of `threads` it pays to start for one sweep over so many values.
inline std::size_t team_for(std::size_t values, std::size_t threads) {
  return std::clamp<std::size_t>(values >> 14U, 1, threads);
}

}  // namespace hunch::engine
