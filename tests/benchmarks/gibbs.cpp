// Gibbs sampling beside JAGS: the lowest effective sample size for each second of warm-up and sampling.
#include <fmt/format.h>

#include <sstream>

#include "compiler/frontends/networks/network.hpp"
#include "compiler/source/text.hpp"
#include "runtime/io/data_file.hpp"
#include "tests/benchmarks/peers.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

struct JagsModel {
  std::string model;
  std::string data;
  std::string starts;
  std::string modules;
  std::vector<std::string> monitors;
  /// Of each chain, on both sides. Warm-up is a quarter of that.
  int samples = 0;
};

JagsModel jags_network(const Case& item) {
  const networks::Network network = networks::read_bif(test::read_file(item.file), 0);
  JagsModel jags;
  for (const networks::Node& node : network.nodes) {
    // R's arrays change their first index fastest.
    std::vector<std::string> indices{""};
    std::vector<std::size_t> extents{node.states.size()};
    for (auto parent = node.parents.rbegin(); parent != node.parents.rend(); ++parent) {
      indices.push_back(network.nodes[*parent].name);
      extents.push_back(network.nodes[*parent].states.size());
    }
    jags.model += fmt::format("{0} ~ dcat(p.{0}[{1}])\n", node.name, fmt::join(indices, ","));
    jags.data += fmt::format("p.{} <- structure(c({}), .Dim = c({}))\n", node.name,
                             fmt::join(node.table, ","), fmt::join(extents, ","));
    if (!item.evidence.contains(node.name))
      jags.monitors.push_back(node.name);
    else
      jags.data +=
          fmt::format("{} <- {}\n", node.name,
                      std::ranges::find(node.states, item.evidence.at(node.name)) - node.states.begin() + 1);
  }
  jags.model = "model {\n" + jags.model + "}\n";
  jags.samples = static_cast<int>(400'000 / network.nodes.size());
  return jags;
}

/// Comments in its file say how to run it.
JagsModel jags_program(const Case& item, const std::filesystem::path& file) {
  JagsModel jags{test::read_file(file)};
  for (const std::string& line : split(jags.model, "\n")) {
    const std::string value = line.substr(std::min(line.find(": ") + 2, line.size()));
    if (line.starts_with("# samples:")) jags.samples = std::stoi(value);
    if (line.starts_with("# monitor:")) jags.monitors = split(value, " ");
    if (line.starts_with("# start:")) jags.starts += value + "\n";
    if (line.starts_with("# module:")) jags.modules += "load " + value + "\n";
  }
  Sources sources;
  for (const auto& [key, input] :
       io::read_data(sources, "data", test::read_file(item.data_file()), io::Syntax::json, {})) {
    if (input->is_file) continue;
    std::vector<double> values = input->numbers;
    const std::size_t rows = input->shape.empty() ? 1 : input->shape[0];
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = input->numbers[i % rows * (values.size() / rows) + i / rows];
    jags.data += input->shape.size() < 2 ? fmt::format("{} <- c({})\n", key, fmt::join(values, ","))
                                         : fmt::format("{} <- structure(c({}), .Dim = c({}))\n", key,
                                                       fmt::join(values, ","), fmt::join(input->shape, ","));
    if (item.name != "mixture" || key != "y") continue;
    for (double& value : values) value = value < 0 ? 1 : 0;
    jags.starts += fmt::format("first <- c({})\n", fmt::join(values, ","));
  }
  return jags;
}

/// Its time leaves out starting, compiling and writing the draws.
PeerRun run_jags(const JagsModel& jags) {
  const test::Scratch folder;
  folder.write("model", jags.model);
  folder.write("data", jags.data);
  std::string script = jags.modules + "model in \"model\"\ndata in \"data\"\ncompile, nchains(4)\n";
  for (int chain = 1; chain <= 4; ++chain) {
    folder.write(fmt::format("start{}", chain),
                 fmt::format("{}\".RNG.name\" <- \"base::Marsaglia-Multicarry\"\n\".RNG.seed\" <- {}\n",
                             jags.starts, chain));
    script += fmt::format("parameters in \"start{0}\", chain({0})\n", chain);
  }
  const std::string stamp = "system date +%s.%N >>times\n";
  folder.write("script",
               fmt::format("{0}initialize\n{1}update {2}\nmonitor {3}\nupdate {4}\n{1}coda *\nexit\n", script,
                           stamp, jags.samples / 4, fmt::join(jags.monitors, "\nmonitor "), jags.samples));
  must_run("jags script", folder.path());
  double start = 0;
  double end = 0;
  std::istringstream(test::read_file(folder.path() / "times")) >> start >> end;
  Columns columns;
  for (int chain = 1; chain <= 4; ++chain) {
    std::istringstream index(test::read_file(folder.path() / "CODAindex.txt"));
    std::istringstream draws(test::read_file(folder.path() / fmt::format("CODAchain{}.txt", chain)));
    std::string name;
    for (int first = 0, last = 0; index >> name >> first >> last;) {
      for (int iteration = 0; first++ <= last;) draws >> iteration >> columns[name].emplace_back();
    }
  }
  return {end - start, std::move(columns)};
}

}  // namespace

/// Where single-site updates cannot cross a network's zeros, JAGS has no right answer; the gap is then only
/// shown.
void gibbs(Bench& bench) {
  print_heading({"case", "Hunch, ESS/s", "JAGS", "ratio", "gap"});
  std::vector<double> ratios;
  for (const Case& item : cases_of(bench)) {
    const std::filesystem::path file = peer_file("jags/" + item.name + ".bug");
    if (!item.is_network() && !exists(file)) continue;
    JagsModel jags = item.is_network() ? jags_network(item) : jags_program(item, file);
    jags.samples -= jags.samples % 2;
    const PeerRun peer = run_jags(jags);
    std::vector<double> rates;
    Columns draws;
    for (int seed = 1; seed <= 3; ++seed) {
      const Posterior own =
          Model::load(item.file).infer(item.data, Gibbs{.samples = jags.samples, .warmup = jags.samples / 4},
                                       {.seed = seed, .threads = 1, .keep_draws = true});
      rates.push_back(lowest_ess(draws = columns_of(own), item.is_network()) /
                      (own.seconds.warmup + own.seconds.sample));
    }
    const double peer_rate = lowest_ess(peer.columns, item.is_network()) / peer.seconds;
    const double gap = largest_gap(draws, peer.columns);
    if (!item.is_network() || gap <= 5) ratios.push_back(median(rates) / peer_rate);
    fmt::print("| {} | {:.0f} | {:.0f} | {:.1f} | {} |\n", item.name, median(rates), peer_rate,
               median(rates) / peer_rate,
               item.is_network() && gap > 5 ? fmt::format("{:.0f}, left out of the mean", gap)
                                            : bench.agreement("gibbs on " + item.name, gap));
  }
  print_ratios(ratios);
}

}  // namespace hunch::benchmarks
