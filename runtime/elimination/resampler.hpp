// Variable elimination, laid out once for tables that change.
#pragma once

#include "runtime/elimination/elimination.hpp"

namespace hunch::elimination {

/// Draws from a product of factors whose scopes stay and whose values change: on a chain, forward filtering
/// and backward sampling. It never changes; each user brings its own `Work`.
class Resampler {
 public:
  struct Work {
    std::vector<double> values;
    std::vector<std::uint32_t> states;
  };

  /// Only the scopes of the factors count.
  Resampler(const BucketTree& tree, std::vector<std::uint32_t> sizes, std::span<const Table> factors);

  /// The log weights of all factors lie side by side.
  std::size_t start_of(std::size_t factor) const { return starts_[factor]; }
  std::size_t size() const { return starts_.back(); }

  /// Sets `work.states`. False if all states have weight 0.
  bool draw(std::span<const double> log_weights, stdlib::Random& random, Work& work) const;

  /// The log of the total weight. `work` holds twice `room()` values; it then starts with the probability of
  /// each entry of each factor, which is also the derivative in its log weight.
  double weigh(const double* log_weights, double* work) const;
  std::size_t room() const { return values_; }

 private:
  struct Step {
    std::uint32_t variable, states, rows, inputs;
    /// Places in `Work::values`.
    std::uint32_t table, message;
    std::uint32_t first_source, first_separator, separators;
  };

  /// Leaves running sums along each row of each step. Returns the log of the total weight.
  double filter(const double* log_weights, double* values) const;
  template <std::uint32_t Inputs, std::uint32_t States>
  double multiply(const Step& step, const double* log_weights, double* values) const;
  /// Whether each entry of that row has a factor that is truly 0.
  bool is_ruled_out(const Step& step, std::uint32_t row, const double* log_weights,
                    const double* values) const;
  double filter_on_log_scale(const double* log_weights, double* values) const;

  std::vector<std::uint32_t> sizes_;

  std::vector<std::uint32_t> starts_;
  std::vector<Step> steps_;
  /// For each entry of each step, the places of the values to multiply.
  std::vector<std::uint32_t> sources_;
  std::vector<std::uint32_t> separators_;
  std::uint32_t values_;
  /// No step has many inputs.
  bool sparse_ = true;
};

}  // namespace hunch::elimination
