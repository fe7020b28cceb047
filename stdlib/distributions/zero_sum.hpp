// Normal vectors whose elements sum to 0, in groups.
#pragma once

#include <cstdint>

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// Its one parameter is a scale, and its variable gives its size. The density is taken on the plane of the
/// constraints, in orthonormal coordinates. No sampler moves on that plane: a variable is an unconstrained
/// normal vector less the mean of each group.
class ZeroSum : public Distribution {
 public:
  /// Disjoint sets of elements, from 0.
  using Groups = std::vector<std::vector<std::uint32_t>>;

  explicit ZeroSum(std::string name);

  /// A Refusal if an outcome cannot have this size.
  virtual Groups groups(std::size_t size) const = 0;
  /// Of the unconstrained vector at scale 1, without parameters. Null if that is independent normals.
  virtual DistributionPtr uncentred() const { return nullptr; }

  /// Whether the sum of a group is 0, within `simplex_tolerance` of the sum of its magnitudes.
  static bool is_centred(Column x, std::span<const std::uint32_t> group);

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const final;
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const final;
  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const final;
  Interval support(Arguments /*arguments*/) const final { return {}; }

 protected:
  // With Q the precision at scale 1: xᵀ Q x, and the log of the product of the positive eigenvalues of Q.
  virtual double quadratic(Column x) const;
  virtual Symbol trace_quadratic(const Blocks& x) const { return squared_norms(x); }
  virtual double log_determinant() const { return 0; }
};

inline const ZeroSum* as_zero_sum(const DistributionPtr& distribution) {
  return dynamic_cast<const ZeroSum*>(distribution.get());
}

/// The intrinsic autoregression on the edges (from[e], to[e]), between nodes from 1. A Refusal if they are no
/// simple graph.
DistributionPtr icar(std::span<const double> from, std::span<const double> to);

}  // namespace hunch::stdlib
