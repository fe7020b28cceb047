// All marginals of a network, beside pyAgrum. Neither side's time has the reading of the file.
#include <fmt/format.h>

#include <cmath>

#include "compiler/frontends/networks/network.hpp"
#include "tests/benchmarks/peers.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

std::string json_of(const Case& item, const networks::Network& network) {
  std::vector<std::string> nodes;
  for (const networks::Node& node : network.nodes) {
    const auto seen = item.evidence.find(node.name);
    nodes.push_back(fmt::format(R"({{"states": {}, "parents": [{}], "table": [{}], "observed": {}}})",
                                node.states.size(), fmt::join(node.parents, ","), fmt::join(node.table, ","),
                                seen == item.evidence.end()
                                    ? -1
                                    : std::ranges::find(node.states, seen->second) - node.states.begin()));
  }
  return fmt::format("[{}]", fmt::join(nodes, ","));
}

}  // namespace

/// The peer's samplers have too few draws for a test, so their largest error in a probability is only shown.
void pyagrum(Bench& bench) {
  print_heading(
      {"network", "method", "Hunch, per second", "pyAgrum", "ratio", "gap to exact", "pyAgrum's error"});
  for (const Case& item : cases_of(bench)) {
    if (!item.is_network()) continue;
    const networks::Network network = networks::read_bif(test::read_file(item.file), 0);
    const test::Scratch folder;
    const auto peer = run_peer("pyagrum", {folder.write("network.json", json_of(item, network)).string()});
    const Posterior truth = Model::load(item.file).infer(item.data, Exact{});
    for (const Method& method : {Method("lw", {{"samples", 1e6}}), Method("gibbs"), Method("exact")}) {
      Posterior own;
      std::vector<double> rates;
      for (std::uint64_t seed = 1; seed <= 3; ++seed) {
        const Model model = Model::load(item.file);
        const double seconds =
            seconds_for([&] { own = model.infer(item.data, method, {.seed = seed, .threads = 1}); });
        rates.push_back(std::max(static_cast<double>(own.samples), 1.0) / seconds);
      }
      const std::vector<PeerRun>& runs = peer.at(method.name);
      double error = 0;
      for (std::size_t n = 0; n < network.nodes.size(); ++n) {
        if (const Summary* node = truth.find(network.nodes[n].name))
          error = std::max(error, std::abs(runs[0].columns.at("marginals")[n] - node->states[0].probability));
      }
      const double gap = own.samples == 0 ? error / 1e-6
                                          : largest_gap(
                                                own,
                                                [&](const Summary& node, std::size_t k) {
                                                  return truth[node.name].states[k].probability;
                                                },
                                                0);
      fmt::print("| {} | {} | {:.0f} | {:.0f} | {:.1f} | {} | {:.1g} |\n", item.name, method.name,
                 median(rates), 1 / median_seconds(runs), median(rates) * median_seconds(runs),
                 bench.agreement(method.name + " on " + item.name, gap), error);
    }
  }
}

}  // namespace hunch::benchmarks
