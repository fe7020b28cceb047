// tests/package/check runs these under ThreadSanitizer too.
#include <cmath>
#include <future>
#include <thread>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// `work(0)` … `work(count - 1)`, each on a thread of its own.
template <class Work>
auto at_once(int count, Work work) {
  std::vector<std::future<decltype(work(0))>> running;
  running.reserve(count);
  for (int i = 0; i < count; ++i) running.push_back(std::async(std::launch::async, work, i));
  std::vector<decltype(work(0))> results;
  results.reserve(count);
  for (auto& result : running) results.push_back(result.get());
  return results;
}

TEST_CASE("threads that share a model get what each would get alone", "[api]") {
  const Model model =
      Model::compile(R"(
    data k: int
    enum Level { low, high }
    level: Level ~ categorical([0.3, 0.7])
    rate ~ gamma(half(level == low ? 4 : 8), 1)
    count ~ poisson(rate)
    observe k ~ poisson(rate))",
                     {.library = host::Library().function("half", [](double x) { return x / 2; })});
  const std::vector<Method> kinds{LikelihoodWeighting{.samples = 40'000}, Gibbs{.samples = 100, .warmup = 20},
                                  Rejection{.samples = 300}, MetropolisHastings{.samples = 100, .warmup = 20},
                                  Auto{.samples = 100, .warmup = 20}};
  const Data shared = Data().set("k", 2);
  const auto answers = [&](int thread) {
    std::string all;
    for (int round = 0; round < 10; ++round) {
      Data data = round % 3 == 0 ? Data().set("k", thread) : shared;
      round % 2 == 0 ? data.observe("count", (thread + round) % 4) : data.observe("level", "high");
      all += figures_of(
          model.infer(data, kinds[(thread + round) % kinds.size()], {.seed = round, .threads = 2}));
      all += error_of([&] { model.infer(Data().set("k", -1)); });
    }
    return all;
  };
  const std::vector<std::string> together = at_once(6, answers);
  for (int thread = 0; thread < 6; ++thread) CHECK(together[thread] == answers(thread));
}

TEST_CASE("threads compile and evaluate at once", "[api]") {
  const Density shared = Model::compile("x ~ exponential(2)").density();
  const auto values = at_once(6, [&](int i) {
    Density own = shared;
    return own.log_density(std::vector<double>{1.0 * i}) +
           infer("query v = mean([0, 4 * " + std::to_string(i) + "])")["v"].mean;
  });
  for (const double value : values) CHECK(value == Approx(std::log(2)));
}

TEST_CASE("a run that another thread stops returns what it has", "[api]") {
  const Model model = Model::compile("x ~ normal(0, 1); observe 2 ~ normal(x, 1)");
  for (const Method& method : {Method(LikelihoodWeighting{.samples = 1'000'000'000'000}),
                               Method(Gibbs{.samples = 1'000'000'000'000, .warmup = 100})}) {
    std::stop_source source;
    std::promise<void> under_way;
    const std::jthread stopper([&] {
      under_way.get_future().wait();
      source.request_stop();
    });
    bool told = false;
    const auto progress = [&](const Progress& now) {
      if (now.done > 20'000 && !std::exchange(told, true)) under_way.set_value();
    };
    const Posterior posterior =
        model.infer({}, method, {.seed = 1, .threads = 3, .stop = source.get_token(), .progress = progress});
    CHECK(posterior.partial);
    CHECK(warns(posterior, "partial"));
    CHECK(posterior.samples > 10'000);
    check_mean(posterior["x"], 1);
  }
}

TEST_CASE("what the host throws reaches the caller, from any thread", "[api]") {
  const auto picky = [](double x) { return x < 3 ? x : throw std::out_of_range("too far"); };
  const Model model = Model::compile("x ~ normal(0, 1); observe 1 ~ normal(picky(x), 9)",
                                     {.library = host::Library().function("picky", picky)});
  CHECK_THROWS_AS(model.infer({}, LikelihoodWeighting{}, {.seed = 1, .threads = 3}), std::out_of_range);
  CHECK_THROWS_AS(model.infer({}, Gibbs{}, {.seed = 1, .threads = 3}), std::out_of_range);
  const auto impatient = [](const Progress& /*now*/) { throw std::logic_error("enough"); };
  CHECK_THROWS_AS(
      Model::compile("x ~ normal(0, 1)")
          .infer({}, Ancestral{.samples = 1'000'000'000'000}, {.threads = 3, .progress = impatient}),
      std::logic_error);
}

}  // namespace
}  // namespace hunch::test
