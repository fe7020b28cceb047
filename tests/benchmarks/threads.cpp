// Two threads against one, over the whole call of `infer`. Two separate calls at once show what the machine
// allows.
#include <fmt/core.h>

#include <future>

#include "tests/benchmarks/cases.hpp"

namespace hunch::benchmarks {

void threads(Bench& bench) {
  const std::multimap<std::string, Method> runs{{"alarm", LikelihoodWeighting{.samples = 20'000'000}},
                                                {"eight_schools", LikelihoodWeighting{.samples = 5'000'000}},
                                                {"mixture", Gibbs{.samples = 2500}},
                                                {"radon", Gibbs{}},
                                                {"radon", Nuts{}},
                                                {"wells", Nuts{}},
                                                {"tracking", Smc{.samples = 400'000}}};
  print_heading({"case", "method", "one thread, s", "two", "ratio", "two separate runs"});
  std::vector<double> ratios;
  for (const Case& item : cases_of(bench)) {
    for (const auto& [name, method] : runs) {
      if (name != item.name) continue;
      const Model model = Model::load(item.file);
      const auto time = [&, &method = method](std::size_t threads) {
        return seconds_for([&] { model.infer(item.data, method, {.seed = 1, .threads = threads}); });
      };
      std::array<std::vector<double>, 3> times;
      for (int round = 0; round < 9; ++round) {
        times[0].push_back(time(1));
        times[1].push_back(time(2));
        std::future<double> other = std::async(std::launch::async, time, 1);
        const double own = time(1);
        times[2].push_back(1 / (1 / own + 1 / other.get()));
      }
      const double alone = median(times[0]);
      fmt::print("| {} | {} | {:.2f} | {:.2f} | {:.2f} | {:.2f} |\n", name, method.name, alone,
                 median(times[1]), ratios.emplace_back(alone / median(times[1])), alone / median(times[2]));
    }
  }
  print_ratios(ratios);
}

}  // namespace hunch::benchmarks
