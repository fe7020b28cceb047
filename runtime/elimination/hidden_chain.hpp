// Hidden Markov chains, as a fast case of elimination.
#pragma once

#include <memory>
#include "runtime/elimination/resampler.hpp"

namespace hunch::elimination {

/// What a Resampler does, many times faster, for chains whose links all have one table: hidden Markov models.
///
/// Its log weights are those of each state over all steps, state by state, and then the table of the links.
class HiddenChain {
 public:
  struct Step {
    std::uint32_t variable;
    /// Where the Resampler has its own factor, and its link to the step before. Either may be `none`.
    std::uint32_t own;
    std::uint32_t link;
  };
  static constexpr std::uint32_t none = 0xffffffff;

  /// The steps of the chains one after another, if the factors are those of chains along which the variables
  /// increase.
  static std::optional<std::vector<Step>> steps_of(std::span<const Table> factors, Sizes sizes,
                                                   const Resampler& general);

  HiddenChain(std::vector<Step> steps, std::size_t states, std::shared_ptr<const Resampler> general)
      : steps_(std::move(steps)), states_(states), general_(std::move(general)) {}

  std::size_t size() const { return (steps_.size() + states_) * states_; }
  // As those of a Resampler.
  bool draw(std::span<const double> log_weights, stdlib::Random& random, Resampler::Work& work) const;
  double weigh(const double* log_weights, double* work) const;
  std::size_t room() const { return 2 * size() + steps_.size() + general_->size() + general_->room(); }

 private:
  /// Leaves the weights in `values`, and after them the filtered ones, step by step. NaN if underflow may
  /// count.
  template <std::size_t States>
  double filter(const double* log_weights, double* values) const;
  template <std::size_t States>
  void smooth(const double* values, double* marginals) const;
  /// Calls `f(place among its own, place among the Resampler's)` for each entry.
  template <class F>
  void for_each_entry(F f) const;
  void spread(const double* log_weights, double* tables) const;

  std::vector<Step> steps_;
  std::size_t states_;
  std::shared_ptr<const Resampler> general_;
};

}  // namespace hunch::elimination
