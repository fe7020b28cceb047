// Enumeration of the runs of a branch, loop or call.
#pragma once

#include <cmath>

#include "runtime/elimination/factor_graph.hpp"
#include "runtime/engine/machine.hpp"

namespace hunch::elimination {

/// Leads a machine through every sequence of draws in turn, one for each run. Throws Intractable.
class Paths final : public engine::Chooser {
 public:
  explicit Paths(double most_draws) : draws_left_(most_draws) {}

  void restart() {
    path_.clear();
    position_ = 0;
  }

  /// False after the last.
  bool next() {
    while (!path_.empty() && ++path_.back().lower > path_.back().upper) path_.pop_back();
    position_ = 0;
    return !path_.empty();
  }

  double choose(const plan::Instruction& draw, std::uint32_t /*element*/, stdlib::Arguments arguments,
                stdlib::Output out) override {
    const stdlib::Distribution& distribution = *plan::distribution_of(draw);
    if (position_ == path_.size()) {
      const Interval support = distribution.support(arguments);
      path_.push_back({std::ceil(support.lower), std::floor(support.upper)});
      if (!distribution.signature().discrete() || distribution.signature().rank > 0 ||
          std::isinf(support.upper - support.lower))
        throw Intractable(draw.where,
                          distribution.signature().name + " does not have a short list of values");
    }
    if (position_ == longest || --draws_left_ < 0)
      throw Intractable(draw.where, "the random branches, loops and calls around this can go too many ways");
    return distribution.log_density_at(out.at(0) = path_[position_++].lower, arguments);
  }

 private:
  static constexpr std::size_t longest = 1000;

  /// For each draw, the values that are left, from the present one.
  std::vector<Interval> path_;
  std::size_t position_ = 0;
  double draws_left_;
};

}  // namespace hunch::elimination
