// A stop is heard in each phase, and a signal loses no results and leaves no part of a file.
#include <fmt/core.h>

#include <filesystem>

#include "compiler/bind/long_folds.hpp"
#include "stdlib/base/stop.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("a stop ends reading, compiling and checking with an error", "[api]") {
  std::stop_source stop;
  stop.request_stop();
  const std::string stopped = "stopped before it had a result";
  CHECK_CONTAINS(
      error_of([&] { Data().load_csv("x\n" + repeated("1\n", 5000), "d", {.stop = stop.get_token()}); }),
      stopped);
  const std::string source = "query sum([" + repeated("1, ", 5000) + "1])";
  CHECK_CONTAINS(error_of([&] { Model::compile(source, {.stop = stop.get_token()}); }), stopped);
  const Model model = Model::compile(source);
  CHECK_CONTAINS(error_of([&] { model.check({}, {.stop = stop.get_token()}); }), stopped);
  CHECK_CONTAINS(error_of([&] { model.explain({}, {}, {.stop = stop.get_token()}); }), stopped);
  CHECK(model.infer().summaries.at(0).mean == 5001);
}

TEST_CASE("a stop is heard between two folds of constants", "[api]") {
  std::stop_source stop;
  int calls = 0;
  CompileOptions options;
  options.library.function("step", [&](double x) {
    if (++calls == 3) stop.request_stop();
    return x;
  });
  const Model model = Model::compile("query sum(step(1..1000))", options);
  CHECK(model.infer({}, {}, {.stop = stop.get_token()}).partial);
  CHECK(calls == 3);
  CHECK(model.infer().summaries.at(0).mean == 500'500);
}

TEST_CASE("folds in parts, or on another thread, give the same numbers", "[api]") {
  const std::stop_source never;
  const Model model = Model::compile(
      "let n = 300; let m = identity(n) + 1 / n\n"
      "query one = trace(inverse(m) @ m) / n, squares = sum(square(1..100000))");
  const Posterior posterior = model.infer({}, {}, {.stop = never.get_token(), .may_abandon = true});
  CHECK(std::abs(posterior["one"].mean - 1) < 1e-12);
  CHECK(posterior["squares"].mean == 100'000.0 * 100'001 * 200'001 / 6);
  CHECK_CONTAINS(error_of([&] {
                   Model::compile("query inverse(fill(1.0, 300, 300))[1, 1]")
                       .infer({}, {}, {.stop = never.get_token(), .may_abandon = true});
                 }),
                 "singular");

  const std::function<bool()> at_once = [] { return true; };
  const Stoppable stoppable(at_once);
  std::size_t done = 0;
  CHECK_THROWS_AS(
      bind::in_parts(100, std::size_t{1} << 30U, [&](std::size_t /*first*/, std::size_t n) { done += n; }),
      Stopped);
  CHECK(done == 1);
}

/// Starts the command, and signals it once a process of this name has worked for a while.
Outcome signalled(const std::string& command, const char* signal, const Scratch& folder) {
  folder.write("m.hunch", "x ~ normal(0, 1); observe 1 ~ normal(x, 1); query x");
  return shell(
      fmt::format(
          R"({} run m.hunch --method mh --samples 1e12 --warmup 10 --threads 1 --format json --report r.html &
      job=$!
      for i in $(seq 1000); do
        worker=$(cat /proc/$job/task/*/children | cut -d' ' -f1)
        [ $(cut -d' ' -f14 /proc/${{worker:-$job}}/stat) -ge 50 ] && break
        sleep 0.1
      done
      kill -{} $job; wait $job)",
          command, signal),
      folder.path());
}

void check_partial_results(const Outcome& outcome, const Scratch& folder) {
  CHECK_CONTAINS(outcome.out, "\"partial\": true");
  CHECK_CONTAINS(outcome.out, "\"mean\"");
  CHECK(files_in(folder.path(), ".part").empty());
}

TEST_CASE("SIGTERM acts as Ctrl-C does", "[cli]") {
  for (const char* signal : {"INT", "TERM"}) {
    const Scratch folder;
    const Outcome outcome = signalled("hunch", signal, folder);
    CHECK(outcome.status == 130);
    check_partial_results(outcome, folder);
    CHECK_CONTAINS(read_file(folder.path() / "r.html"), "</html>");
  }
}

TEST_CASE("the time limit counts from the start of the command", "[cli]") {
  const Scratch folder;
  folder.write("m.hunch", "data y: real[N]; query sum(y)");
  const Outcome outcome =
      shell("(echo y; while echo 1; do :; done) | hunch run m.hunch --data /dev/stdin --time-limit 0.1",
            folder.path());
  CHECK(outcome.status == 0);
  CHECK_CONTAINS(outcome.err, "stopped early, while it read");
}

TEST_CASE("a signal to mpirun gives the results so far", "[.][mpi]") {
  const Scratch folder;
  check_partial_results(
      signalled(
          "mpirun --allow-run-as-root --oversubscribe --host localhost:2 --mca btl self,vader -n 2 hunch",
          "TERM", folder),
      folder);
}

}  // namespace
}  // namespace hunch::test
