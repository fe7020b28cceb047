// The plan of a variable elimination.
#pragma once

#include <optional>

#include "runtime/elimination/table.hpp"

namespace hunch::elimination {

/// An order in which to sum out the variables, and the table that each step needs (Dechter, 1999).
struct BucketTree {
  static constexpr std::uint32_t no_parent = 0xffffffff;

  struct Bucket {
    /// Its own variable is the last. The others, its separator, are summed out later.
    Scope scope;
    std::vector<std::uint32_t> factors;
    std::uint32_t parent = no_parent;

    Scope separator() const { return {scope.begin(), scope.end() - 1}; }
  };

  /// Children stand before their parents.
  std::vector<Bucket> buckets;
  /// For each factor; `no_parent` for one without variables.
  std::vector<std::uint32_t> bucket_of;
  /// Over all tables.
  double entries = 0;
};

/// Picks the order greedily, by the least fill-in. Gives up once the tables would have more than
/// `most_entries`.
std::optional<BucketTree> plan_elimination(Sizes sizes, std::span<const Table> factors, double most_entries);

}  // namespace hunch::elimination
