// What a service pays for a small query on a compiled model, against the sampling alone.
#include <fmt/core.h>

#include <hunch/model.hpp>

#include "tests/benchmarks/cases.hpp"

namespace hunch::benchmarks {

void queries(Bench& bench) {
  const std::vector<Case> cases = cases_of({bench.folder, {"alarm"}});
  if (cases.empty()) return;
  constexpr std::int64_t small = 1000;
  constexpr int repeats = 2000;
  const Model model = Model::load(cases[0].file);
  const Posterior prior = model.infer({}, Ancestral{});
  // Each query builds its own Data, with the observed variables in their next combination of states.
  const auto ask = [&](std::size_t number, std::int64_t samples) {
    Data data;
    std::size_t rest = number;
    for (const auto& [name, unused] : cases[0].evidence) {
      const auto& states = prior[name].states;
      data.observe(name, states[rest % states.size()].name);
      rest /= states.size();
    }
    return model.infer(data, LikelihoodWeighting{.samples = samples}, {.seed = number, .threads = 1});
  };
  std::vector<double> whole;
  std::vector<double> reported;
  std::vector<double> bulk;
  for (std::size_t round = 0; round < 9; ++round) {
    reported.push_back(0);
    whole.push_back(seconds_for([&] {
      for (std::size_t i = 0; i < repeats; ++i) reported.back() += ask(i, small).seconds.sample;
    }));
    bulk.push_back(ask(round, small * repeats).seconds.sample);
  }
  const auto micro = [](const std::vector<double>& seconds) { return 1e6 * median(seconds) / repeats; };
  fmt::print(
      "a whole query                {:6.1f} µs\nits seconds.sample           {:6.1f} µs   ratio {:.2f}\n1000 "
      "samples of a long run   {:6.1f} µs   ratio {:.2f}\n",
      micro(whole), micro(reported), micro(whole) / micro(reported), micro(bulk), micro(whole) / micro(bulk));
}

}  // namespace hunch::benchmarks
