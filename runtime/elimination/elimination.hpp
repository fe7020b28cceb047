// Variable elimination, done once for fixed tables.
#pragma once

#include "compiler/source/limits.hpp"
#include "runtime/elimination/bucket_tree.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::elimination {

/// The product of some factors, rewritten as a constant times the distribution of each variable given its
/// separator. It works on the log scale, so no length of chain and no size of weight underflows.
class Elimination {
 public:
  /// The factors hold log weights.
  Elimination(BucketTree tree, Sizes sizes, std::span<const Table> factors, const Budget& budget,
              Combination how = Combination::sum);

  /// The log of the sum, or the maximum, of the product over all states. If it is -∞, nothing else has a
  /// meaning.
  double log_total() const { return log_total_; }
  /// Sets the state of every variable, by one draw from the normalised product.
  void draw(stdlib::Random& random, std::span<std::uint32_t> states) const;

  /// After `max`: sets every variable to its state in the largest product.
  void best(std::span<std::uint32_t> states) const;

  /// After `sum`: for each factor from `first_wanted` on, the probability of each joint state of its scope.
  /// `factors` are those it was made from.
  std::vector<std::vector<double>> marginals(std::span<const Table> factors, std::size_t first_wanted,
                                             const Budget& budget) &&;

 private:
  const double* row_of(std::size_t bucket, std::span<const std::uint32_t> states) const;

  /// Turns each row into its probabilities, and returns the logs of the row sums.
  static std::vector<double> normalise(std::vector<double>& table, std::size_t states);

  BucketTree tree_;
  std::vector<std::uint32_t> sizes_;
  std::vector<std::vector<double>> conditionals_;
  double log_total_ = 0;
};

}  // namespace hunch::elimination
