// Real posteriors beside Stan, nutpie and NumPyro, each with the better of its metrics.
#include <fmt/format.h>
#include <fstream>

#include "tests/benchmarks/peers.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

std::vector<Case> cases_with_peers(const Bench& bench) {
  std::vector<Case> cases = cases_of(bench);
  std::erase_if(cases, [](const Case& item) { return !exists(peer_file("stan/" + item.name + ".stan")); });
  return cases;
}

struct Standing {
  double rate = 0;
  double gap = 0;
};

/// Of its best setting, on the quantities that Hunch reports.
Standing standing_of(const std::string& peer, const Case& item, const Columns& own) {
  Standing best;
  for (auto& [setting, runs] : run_peer(peer, {item.name, item.data_file().string()})) {
    std::vector<double> rates;
    std::vector<double> gaps;
    for (PeerRun& run : runs) {
      std::erase_if(run.columns, [&](const auto& column) { return !own.contains(column.first); });
      rates.push_back(lowest_ess(run.columns) / run.seconds);
      gaps.push_back(largest_gap(own, run.columns));
    }
    if (median(rates) > best.rate) best = {median(rates), median(gaps)};
  }
  return best;
}

/// Hunch's lowest bulk effective sample size for each second of warm-up and sampling, from 4 chains of 1000
/// draws. It leaves the draws of its last run.
double own_rate(const Case& item, Columns& draws) {
  std::vector<double> rates;
  for (int seed = 1; seed <= 3; ++seed) {
    const auto run = [&](std::int64_t samples) {
      return Model::load(item.file).infer(item.data, Auto{.samples = samples},
                                          {.seed = seed, .threads = 1, .keep_draws = true});
    };
    Posterior own = run(1000);
    if (own.chains == 0) own = run(4000);
    rates.push_back(lowest_ess(draws = columns_of(own)) / (own.seconds.warmup + own.seconds.sample));
  }
  return median(rates);
}

}  // namespace

/// Models with latent normals, as a textbook writes them, beside an expert's program.
void applied(Bench& bench) {
  print_heading({"case", "Hunch, ESS/s", "stanli", "ratio", "gap"});
  std::vector<double> ratios;
  for (const Case& item : cases_with_peers(bench)) {
    Columns draws;
    const double rate = own_rate(item, draws);
    const Standing peer = standing_of("stanli", item, draws);
    fmt::print("| {} | {:.0f} | {:.1f} | {:.1f} | {} |\n", item.name, rate, peer.rate,
               ratios.emplace_back(rate / peer.rate), bench.agreement("auto on " + item.name, peer.gap));
  }
  print_ratios(ratios);
}

void posteriors(Bench& bench) {
  print_heading({"case", "Hunch, ESS/s", "stanli", "nutpie", "NumPyro", "ratio to the best", "gap"});
  std::vector<double> ratios;
  for (const Case& item : cases_with_peers(bench)) {
    Columns draws;
    const double rate = own_rate(item, draws);
    std::vector<double> peers;
    double gap = 0;
    for (const char* peer : {"stanli", "nutpie", "numpyro"}) {
      const Standing standing = standing_of(peer, item, draws);
      peers.push_back(standing.rate);
      gap = std::max(gap, standing.gap);
    }
    ratios.push_back(rate / std::ranges::max(peers));
    fmt::print("| {} | {:.0f} | {:.0f} | {:.1f} | {} |\n", item.name, rate, fmt::join(peers, " | "),
               ratios.back(), bench.agreement("auto on " + item.name, gap));
  }
  print_ratios(ratios);
}

/// From the files of the model and the data to one leapfrog step of one chain, in a process that is running.
void first_draw(Bench& bench) {
  print_heading({"case", "Hunch, ms", "stanli", "ratio"});
  std::vector<double> ratios;
  for (const Case& item : cases_with_peers(bench)) {
    const double own = median_seconds(9, [&] {
      Model::load(item.file).infer(Data().load(item.data_file()),
                                   Nuts{.samples = 1, .chains = 1, .warmup = 0, .depth = 1},
                                   {.seed = 1, .threads = 1});
    });
    const double peer =
        median_seconds(run_peer("stanli", {item.name, item.data_file().string(), "first"}).at("stanli"));
    fmt::print("| {} | {:.2f} | {:.1f} | {:.1f} |\n", item.name, 1e3 * own, 1e3 * peer,
               ratios.emplace_back(peer / own));
  }
  print_ratios(ratios);
}

/// ArviZ loads the draws, and works out the diagnostics for itself.
void arviz(Bench& bench) {
  print_heading({"case", "R-hat, largest difference", "ESS over ArviZ's of the mean", "over its bulk ESS"});
  for (const Case& item : cases_with_peers(bench)) {
    if (item.name != "eight_schools" && item.name != "germination" && item.name != "arma") continue;
    const Posterior own = Model::load(item.file).infer(
        item.data, Nuts{.samples = 1000}, {.seed = 1, .keep_draws = true, .log_likelihood = true});
    const test::Scratch folder;
    std::vector<std::string> files;
    for (std::size_t chain = 1; chain <= own.chains; ++chain) {
      std::ofstream file(files.emplace_back(folder.path() / fmt::format("{}.csv", chain)));
      write_csv(file, own, chain);
    }
    const auto theirs = run_peer("arviz", files);
    double difference = 0;
    std::array<std::vector<double>, 2> shares;
    for (const auto& [name, rhat] : theirs.at("rhat")[0].columns) {
      difference = std::max(difference, std::abs(rhat[0] - own[name].rhat));
      shares[0].push_back(own[name].ess / theirs.at("mean")[0].columns.at(name)[0]);
      shares[1].push_back(own[name].ess / theirs.at("bulk")[0].columns.at(name)[0]);
    }
    const auto [least, most] = std::ranges::minmax(shares[0]);
    if (!(difference < 1e-6 && least > 0.99 && most < 1.01))
      bench.disagreements.push_back("ArviZ on " + item.name);
    fmt::print("| {} | {:.0e} | {:.3f} to {:.3f} | {:.2f} to {:.2f} |\n", item.name, difference, least, most,
               std::ranges::min(shares[1]), std::ranges::max(shares[1]));
  }
}

}  // namespace hunch::benchmarks
