// Proposals at which the model has a fault.
#pragma once

#include "runtime/analysis/graph.hpp"

namespace hunch::inference::mcmc {

struct Chain;

/// The result of `run`, or else of `otherwise(fault)`. A limit that was overrun passes on: it would be
/// overrun again and again.
template <class Run, class Otherwise>
auto unless_faulty(Run run, Otherwise otherwise) {
  try {
    return run();
  } catch (const Overrun&) {
    throw;
  } catch (const Fault& fault) {
    return otherwise(fault);
  }
}

/// A fault at a proposal counts as impossible, which cuts the posterior off there. That matters if the
/// density is still high at the cut, so this follows the line from the chain's state towards a few of the
/// faults.
class Undefined {
 public:
  /// Whether it would look at another fault.
  bool is_curious(const Chain& chain) const;
  /// The registers hold the proposal, and `slices` weigh it.
  void meet(const Chain& chain, std::span<const analysis::Slice> slices, analysis::Extremes extremes,
            const Fault& fault);
  /// After each update.
  void judge(Chain& chain) {
    if (met_) follow(chain);
  }

  /// One that matters.
  std::optional<Fault> near;
  /// One that a draw from the prior had.
  std::optional<Fault> in_prior;

 private:
  struct Change {
    std::uint32_t cell;
    analysis::Site site;
    double there;
    double here = 0;
  };

  void follow(Chain& chain);
  bool matters(Chain& chain);

  std::optional<Fault> met_;
  std::vector<analysis::Slice> slices_;
  analysis::Extremes extremes_ = analysis::Extremes::faulty;
  std::vector<Change> changes_;
  int followed_ = 0;
};

}  // namespace hunch::inference::mcmc
