// What rules a state out, and how far it is from giving way.
#pragma once

#include "runtime/inference/mcmc/chain.hpp"

namespace hunch::inference::mcmc {

/// An element that fails, or a part of a condition that lacks the truth value that is `wanted`.
struct Obstacle {
  Site element;
  std::optional<bool> wanted = std::nullopt;
};

/// Looks at the obstacles in the state of a chain.
class Obstacles {
 public:
  /// One scalar of a site.
  struct Lever {
    Site site;
    std::uint32_t component;
  };

  explicit Obstacles(Chain& chain);

  /// Adds those of an element that fails. Of alternatives in a condition, it takes one at random.
  void split(Site failure, std::vector<Obstacle>& out);
  /// Turns to this one, and returns the scalars that it is computed from, in the order of their draws.
  std::span<const Lever> focus(const Obstacle& obstacle);
  /// Computes that one again. 0 if it is gone; else the less, the nearer that is.
  double gap();

  /// About the scalar operations so far.
  std::size_t work = 0;

 private:
  Site producer(plan::Operand scalar) const { return producers_[chain_.graph.cell(scalar)]; }
  std::vector<plan::Operand> inputs_of(Site element) const;
  double gap_of_term(const plan::Instruction& term) const;

  Chain& chain_;
  /// By cell.
  std::vector<Site> producers_;
  std::vector<std::uint32_t> turns_;
  std::vector<std::size_t> seen_;
  std::size_t search_ = 0;

  Obstacle focus_{};
  std::vector<Slice> path_;
  std::size_t path_work_ = 0;
  std::vector<Lever> levers_;
};

}  // namespace hunch::inference::mcmc
