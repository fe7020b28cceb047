// Distributions that are made of others.
#pragma once

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// Its parameters start with those of its parts, in their order.
class Composite {
 public:
  virtual std::span<const DistributionPtr> parts() const = 0;
  /// The same construction, on other parts.
  virtual DistributionPtr of_parts(std::vector<DistributionPtr> others) const = 0;
  /// Whether its density is made of the tails of a part.
  virtual bool takes_tails() const { return false; }

 protected:
  ~Composite() = default;
};

inline const Composite* as_composite(const Distribution& distribution) {
  return dynamic_cast<const Composite*>(&distribution);
}

}  // namespace hunch::stdlib
