// Sharing work among threads.
#include "runtime/engine/team.hpp"

#include <algorithm>
#include <vector>

#include "compiler/source/limits.hpp"
#include "tests/support/catch.hpp"

namespace hunch::test {

TEST_CASE("turns take every step of every job once, in order", "[runtime]") {
  for (const std::size_t size : {1, 2, 3, 9}) {
    std::vector<std::vector<std::uint64_t>> taken(5);
    std::atomic<bool> over = false;
    engine::share_turns(size, taken.size(), 100, over,
                        [&](std::size_t, std::size_t job, std::uint64_t first) {
                          const std::uint64_t end = std::min<std::uint64_t>(first + job + 1, 100);
                          for (std::uint64_t step = first; step < end; ++step) taken[job].push_back(step);
                          return end;
                        });
    for (const std::vector<std::uint64_t>& steps : taken) {
      CHECK(steps.size() == 100);
      CHECK(std::ranges::adjacent_find(steps, std::greater_equal()) == steps.end());
    }
  }
}

TEST_CASE("a stop finds quick jobs no more than a turn ahead of slow ones", "[runtime]") {
  std::vector<std::uint64_t> reached(2);
  std::atomic<bool> over = false;
  engine::share_turns(1, 2, 1000, over, [&](std::size_t, std::size_t job, std::uint64_t first) {
    over = first >= 500;
    return reached[job] = first + (job == 0 ? 10 : 1);
  });
  CHECK(reached == std::vector<std::uint64_t>{510, 500});
}

TEST_CASE("a stop keeps later jobs from starting, and any other exception passes on", "[runtime]") {
  std::vector<int> runs(6);
  const auto count = [&](std::size_t, std::size_t job) { ++runs[job]; };
  CHECK(engine::share_jobs_until_stopped(3, runs.size(), count));
  CHECK_FALSE(engine::share_jobs_until_stopped(1, runs.size(), [&](std::size_t member, std::size_t job) {
    if (job == 2) throw Stopped();
    count(member, job);
  }));
  CHECK(runs == std::vector{2, 2, 1, 1, 1, 1});
  CHECK_THROWS_AS(
      engine::share_jobs_until_stopped(2, 4, [](std::size_t, std::size_t) { throw Fault({}, "no"); }), Fault);
}

}  // namespace hunch::test
