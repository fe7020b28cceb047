#pragma once

#include <algorithm>
#include <utility>
#include "runtime/inference/backend.hpp"
#include "runtime/inference/chains/dependence.hpp"
#include "runtime/inference/chains/line.hpp"

namespace hunch::inference::chains {

/// The updates of one sweep, in order.
class Schedule {
 public:
  struct Entry {
    std::unique_ptr<Update> update;
    /// The variables it moves, and how and why, for `explain`.
    std::string subject;
    std::string_view how;
  };

  Schedule(Plan plan, std::optional<plan::Propose::For> kept, const Budget& budget,
           Graph::Core core = Graph::Core::least, const Rewrites& rewrites = {})
      : graph_(std::make_unique<Graph>(std::move(plan), kept, core, rewrites)),
        dependence_(*graph_),
        budget_(budget) {}

  const Graph& graph() const { return *graph_; }
  const std::vector<Entry>& entries() const { return entries_; }
  /// Counts its memory against the budget.
  std::shared_ptr<const Blanket> blanket(std::span<const Site> sites);
  /// It lasts until the next call.
  Dependence& trace(std::span<const Site> sites, Dependence::Unit unit = Dependence::Unit::site);
  /// The components of a site along which it can move.
  std::vector<std::uint32_t> components(Site site) const;
  /// Splits the sites into groups whose members are independent of each other, given all other sites.
  std::vector<std::vector<Site>> independent_groups(std::span<const Site> sites);
  /// The same for sites of one instruction, so that those of a group also have the same components.
  std::vector<std::vector<Site>> line_groups(std::span<const Site> sites);
  /// Their names, without repeats.
  std::string names(std::span<const Site> sites) const;
  const Budget& budget() const { return budget_; }

  void add(std::unique_ptr<Update> update, std::string subject, std::string_view how) {
    entries_.push_back({std::move(update), std::move(subject), how});
  }

  /// Removes the updates, for one that runs them itself.
  std::vector<UpdatePtr> take_updates() {
    std::vector<UpdatePtr> updates;
    for (Entry& entry : std::exchange(entries_, {})) updates.push_back(std::move(entry.update));
    return updates;
  }
  /// For `explain`: what a rewrite did.
  void note(std::string rewrite) { notes_.push_back(std::move(rewrite)); }
  std::string explain() const;

 private:
  std::unique_ptr<Graph> graph_;
  Dependence dependence_;
  const Budget& budget_;
  std::size_t bytes_ = 0;
  std::vector<Entry> entries_;
  std::vector<std::string> notes_;
};

/// The options of every method that runs chains.
std::vector<OptionSpec> chain_options();
Rewrites rewrites_in(const Options& options);

/// How long chains run.
struct Lengths {
  /// Unless the options say otherwise, warm-up is a fifth of the samples, within bounds.
  explicit Lengths(const Options& options, std::uint64_t usual_samples = 5000,
                   std::uint64_t least_warmup = 1000, std::uint64_t most_warmup = 5000)
      : samples(options.count("samples", usual_samples)),
        warmup(options.count("warmup", std::clamp(samples / 5, least_warmup, most_warmup))),
        chains(options.count("chains", 4)),
        evidence(options.count("evidence", 0) != 0) {}
  std::uint64_t samples;
  std::uint64_t warmup;
  std::size_t chains;
  /// Whether to estimate the evidence afterwards.
  bool evidence;
};
/// Those of each instruction together.
std::vector<std::vector<Site>> by_instruction(std::span<const Site> sites);

/// A site or a `move` of the core that is under a random branch, loop or recursion; or null.
const plan::Instruction* hidden_site(const Graph& graph);

/// Why chains cannot run this plan. Only Metropolis–Hastings, which keeps its `move` statements, takes a
/// hidden site.
std::optional<Fault> refusal(const Plan& plan, std::string_view method,
                             std::optional<plan::Propose::For> kept);
/// Called for each run, since the best updates can depend on the values of the evidence.
using Scheduler = std::function<Schedule(Plan plan, const Budget& budget)>;
SamplerPtr make_sampler(std::string_view method, Plan plan, Scheduler scheduler, Lengths lengths,
                        const Budget& budget);

}  // namespace hunch::inference::chains
