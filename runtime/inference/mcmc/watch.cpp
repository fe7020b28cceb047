// Picks the scalars to watch, and tells chains that have not mixed from those that differ by labels.
#include "runtime/inference/mcmc/watch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/analysis/sites.hpp"
#include "runtime/posterior/diagnostics.hpp"
#include "runtime/posterior/underflows.hpp"
#include "runtime/posterior/warnings.hpp"

namespace hunch::inference::mcmc {
namespace {

struct WatchTuning {
  /// Scalars in all, and of one variable.
  std::size_t most_scalars = 64;
  std::size_t most_of_a_variable = 16;
  /// A look weighs the whole model, which costs less than a sweep.
  std::uint64_t most_looks = 128;
  std::uint64_t least_spacing = 16;
  std::size_t fewest_looks = 16;
  /// Nobody reads the estimates of these scalars, so they need only have mixed, and not be precise.
  double least_rhat_limit = 1.05;
  /// Independent draws turn at 2/3 of their steps, and a random walk at 1/2.
  double least_turns = 0.58;
};

constexpr WatchTuning watch_tuning;

/// The share of inner points that lie above or below both neighbours. A rare jump hardly changes it.
double share_of_turns(posterior::Sequences& sequences) {
  double turns = 0;
  for (std::size_t s = 0; s < sequences.count(); ++s) {
    const std::span<const double> x = sequences[s];
    for (std::size_t i = 1; i + 1 < x.size(); ++i)
      turns += x[i] > std::max(x[i - 1], x[i + 1]) || x[i] < std::min(x[i - 1], x[i + 1]) ? 1 : 0;
  }
  return turns / static_cast<double>(sequences.count() * (sequences.length - 2));
}

bool has_warning(const Posterior& result, std::string_view code) {
  return std::ranges::find(result.warnings, code, &Warning::code) != result.warnings.end();
}

}  // namespace

std::string_view variable_name(const Graph& graph, Site site) {
  const std::string_view name = graph.name(site);
  return name.substr(0, name.find('[', 1));
}

void warn_of_labels(std::string_view variable, Posterior& result) {
  std::erase_if(result.warnings, [](const Warning& warning) { return warning.code == "uncertain_evidence"; });
  result.warnings.push_back(
      {"uncertain_evidence",
       fmt::format(
           "'{}' has modes between which the chains do not move, such as those that differ by labels or "
           "signs, and the evidence leaves out any that no chain is in; use smc, or order the labels",
           variable)});
}

Watch::Watch(const Graph& graph, std::uint64_t samples)
    : graph_(graph),
      spacing_(std::max((samples - 1) / watch_tuning.most_looks + 1, watch_tuning.least_spacing)),
      has_hidden_sites_(analysis::hidden_site(graph) != nullptr) {
  choose_scalars();
}

/// Small variables come first, since the others mostly hang on them, and each takes an even share of the room
/// that is left. Results have a stricter test of their own.
void Watch::choose_scalars() {
  std::vector<bool> reported(graph_.cells());
  for (const plan::Output& output : graph_.code().plan().outputs)
    reported[graph_.cell(output.value)] = reported[graph_.cell(output.value)] || !output.given;
  std::map<std::string_view, std::size_t> positions;
  std::vector<std::vector<Site>> variables;
  std::uint32_t instruction = ~0U;
  std::size_t position = 0;
  for (const Site site : graph_.sites()) {
    if (graph_.outcome(site).width == 1 && reported[graph_.cell(graph_.outcome(site))]) continue;
    if (std::exchange(instruction, site.instruction) != site.instruction)
      position = positions.try_emplace(variable_name(graph_, site), positions.size()).first->second;
    variables.resize(positions.size());
    variables[position].push_back(site);
  }
  const auto is_discrete = [&](Site site) { return graph_.distribution(site).signature().discrete(); };
  const auto size_of = [&](const std::vector<Site>& sites) {
    return sites.size() * graph_.outcome(sites[0]).width;
  };
  std::ranges::stable_sort(variables, {}, [&](const std::vector<Site>& sites) {
    return std::pair(is_discrete(sites[0]), size_of(sites));
  });
  for (std::size_t v = 0; v < variables.size() && scalars_.size() < watch_tuning.most_scalars; ++v) {
    const std::vector<Site>& sites = variables[v];
    const std::size_t share = (watch_tuning.most_scalars - scalars_.size()) / (variables.size() - v);
    const std::size_t size = size_of(sites);
    const std::size_t count =
        std::min(size, std::clamp<std::size_t>(share, 1, watch_tuning.most_of_a_variable));
    for (std::size_t k = 0; k < count; ++k) {
      const std::size_t scalar = (2 * k + 1) * size / (2 * count);
      const Site site = sites[scalar * sites.size() / size];
      const plan::Operand outcome = graph_.outcome(site);
      const auto cell = static_cast<std::uint32_t>(graph_.cell(outcome) + scalar % outcome.width);
      if (!reported[cell]) scalars_.push_back({site, cell, is_discrete(site)});
    }
  }
}

/// An update that has a log density of its own need not keep the core current, nor the sites it sums over.
void Watch::look(Chain& chain, Looks& looks) const {
  looks.wait = spacing_ - 1;
  const bool has_own = chain.log_density != -infinity;
  const double log_density = has_own || has_hidden_sites_
                                 ? chain.log_density
                                 : chain.machine.evaluate(graph_.core(), Extremes::impossible);
  looks.values.push_back(std::isfinite(log_density) ? log_density : 0);
  const std::span<const double> registers = chain.machine.registers();
  for (const Scalar& scalar : scalars_)
    looks.values.push_back(scalar.discrete && has_own && !has_hidden_sites_ ? 0 : registers[scalar.cell]);
  if (std::exchange(looks.noted_underflows, chain.random.underflows()) != chain.random.underflows())
    find_underflows(chain, looks);
}

/// The stream counts candidates and proposals too, so only the state can say whether one was kept.
void Watch::find_underflows(Chain& chain, Looks& looks) const {
  const plan::Plan& plan = graph_.code().plan();
  looks.underflows.resize(plan.main.instructions.size());
  for (std::size_t i = 0; i < looks.underflows.size(); ++i) {
    const plan::Instruction& instruction = plan.main.instructions[i];
    if (!plan::is_term(instruction) || instruction.result.width == 0) continue;
    bool found = false;
    for (std::uint32_t e = 0; e < instruction.count && !found; ++e) {
      const Interval support = posterior::open_support(plan, instruction, e);
      found = std::ranges::any_of(
          std::span(chain.machine.values(instruction.result.from(e)), instruction.result.width),
          [&](double x) { return posterior::is_at_edge(x, support); });
    }
    looks.underflows[i] += found ? 1 : 0;
  }
}

void Watch::judge(std::span<const Looks> chains, Posterior& result) const {
  std::size_t values = 0;
  for (const Looks& looks : chains) values += looks.values.size();
  std::vector<double> shares;
  for (const Looks& looks : chains) {
    shares.resize(std::max(shares.size(), looks.underflows.size()));
    for (std::size_t i = 0; i < looks.underflows.size(); ++i)
      shares[i] += looks.underflows[i] * static_cast<double>(width()) / static_cast<double>(values);
  }
  posterior::warn_of_underflows(graph_.code().plan(), shares, result);
  if (!has_warning(result, "high_rhat")) judge_mixing(chains, result);
}

/// Chains that differ only by labels, or by another symmetry, are as high as each other, and each moves
/// freely where it is. The results agree, so they are the same in each of those places.
void Watch::judge_mixing(std::span<const Looks> chains, Posterior& result) const {
  std::size_t rows = ~std::size_t{0};
  for (const Looks& looks : chains) rows = std::min(rows, looks.values.size() / width());
  if (rows < watch_tuning.fewest_looks) return;
  posterior::Sequences halves{{}, rows / 2};
  const auto column = [&](std::size_t k) -> posterior::Sequences& {
    halves.values.clear();
    for (const Looks& looks : chains) {
      for (std::size_t row = rows % 2; row < rows; ++row)
        halves.values.push_back(looks.values[row * width() + k]);
    }
    return halves;
  };
  const double limit = std::max(watch_tuning.least_rhat_limit,
                                posterior::RhatLimit(2 * chains.size(), rows / 2, width())(undefined));
  posterior::RankRhat rank_rhat;
  struct Worst {
    double rhat;
    std::string_view name = {};
  };
  Worst apart{limit};
  Worst creeping{limit};
  for (std::size_t k = 0; k < scalars_.size(); ++k) {
    const Worst own{rank_rhat(column(k + 1)), variable_name(graph_, scalars_[k].site)};
    if (own.rhat > apart.rhat) apart = own;
    if (own.rhat > creeping.rhat && !scalars_[k].discrete &&
        share_of_turns(halves) < watch_tuning.least_turns)
      creeping = own;
  }
  // Rounding alone can set chains apart in a density that is flat.
  const auto [lowest, highest] = std::ranges::minmax(column(0).values);
  const double of_density = highest - lowest > 1e-9 * (1 + std::abs(highest)) ? rank_rhat(halves) : 1;

  const auto warn = [&](const std::string& subject, double rhat) {
    result.warnings.push_back(
        {"high_rhat",
         fmt::format("the chains agree about the results, but not about {}: R-hat is {:.3f}, and "
                     "should be below {:.4g}; {}",
                     subject, rhat, limit, posterior::advice_on_rhat(rhat))});
  };
  if (of_density > limit) {
    return warn(apart.name.empty() ? fmt::format("the log density of {}", names_of(graph_, graph_.sites()))
                                   : fmt::format("'{}' and the log density", apart.name),
                of_density);
  }
  if (!creeping.name.empty()) return warn(fmt::format("'{}'", creeping.name), creeping.rhat);
  if (apart.name.empty()) return;
  if (result.log_evidence) return warn_of_labels(apart.name, result);
  result.notes.push_back(fmt::format(
      "the chains differ in '{}' but not in the results, as they do if only labels or signs differ",
      apart.name));
}

}  // namespace hunch::inference::mcmc
