// The schedule of a sweep, and what planners ask while they fill it.
#pragma once

#include <algorithm>
#include <utility>
#include "runtime/analysis/dependence.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/target.hpp"
#include "runtime/inference/backend.hpp"
#include "runtime/inference/mcmc/line.hpp"

namespace hunch::inference::mcmc {

/// The updates of one sweep, in order. The budget need last only while it is filled.
class Schedule {
 public:
  struct Entry {
    std::unique_ptr<Update> update;
    /// The variables it moves, and how and why, for `explain`.
    std::string subject;
    std::string_view how;
  };

  Schedule(passes::Lifted lifted, const Budget& budget, Graph::Core core = Graph::Core::least)
      : graph_(std::make_unique<Graph>(std::move(lifted), core)), dependence_(*graph_), budget_(budget) {}

  const Graph& graph() const { return *graph_; }
  const std::vector<Entry>& entries() const { return entries_; }
  /// Counts its memory against the budget.
  std::shared_ptr<const Blanket> blanket(std::span<const Site> sites);
  /// It lasts until the next call.
  Dependence& analyse(std::span<const Site> sites, Dependence::Unit unit = Dependence::Unit::site);
  /// The components of a site along which it can move.
  std::vector<std::uint32_t> components(Site site) const;
  /// Splits the sites into groups whose members are independent of each other, given all other sites.
  std::vector<std::vector<Site>> independent_groups(std::span<const Site> sites);
  /// The same for sites of one instruction, so that those of a group also have the same components.
  std::vector<std::vector<Site>> line_groups(std::span<const Site> sites);
  /// Their names, without repeats.
  std::string names(std::span<const Site> sites) const { return names_of(*graph_, sites); }
  const Budget& budget() const { return budget_; }

  void add(std::unique_ptr<Update> update, std::string subject, std::string_view how) {
    HUNCH_ASSERT(update != nullptr);
    entries_.push_back({std::move(update), std::move(subject), how});
  }

  /// What the results of a run, and `explain`, should say.
  void add_caveat(std::string text) { caveats_.push_back(std::move(text)); }
  const std::vector<std::string>& caveats() const { return caveats_; }

  /// A density of all sites, whose modes are to be searched before the chains start; or null.
  std::shared_ptr<const density::ModelDensity> searched;
  bool follows_gradients = false;
  /// In operations on one element of a long array.
  double gradient_cost = 0;

  /// Removes the updates, for one that runs them itself.
  std::vector<UpdatePtr> take_updates() {
    std::vector<UpdatePtr> updates;
    for (Entry& entry : std::exchange(entries_, {})) updates.push_back(std::move(entry.update));
    return updates;
  }
  /// The density of these sites. What its rewrites did goes into `explain`.
  density::Target target(std::span<const Site> sites, const density::Rewrites& rewrites = {},
                         density::Target::Use use = density::Target::Use::gradients);
  std::string explain() const;

 private:
  std::unique_ptr<Graph> graph_;
  Dependence dependence_;
  const Budget& budget_;
  std::size_t bytes_ = 0;
  std::vector<Entry> entries_;
  std::vector<std::string> notes_;
  std::vector<std::string> caveats_;
};

}  // namespace hunch::inference::mcmc
