// Laplace's approximation of a whole density with latent normals.
#pragma once

#include "runtime/density/laplace.hpp"
#include "runtime/density/model_density.hpp"

namespace hunch::density {

/// The latent coordinates are standard normals about their peak given the others. Those others are a normal
/// at the peak of their marginal density, in which the latent ones are integrated out by Laplace's method.
class NestedLaplace {
 public:
  /// Climbs from a point, and leaves the density tuned to the peak. Nothing if it finds none.
  static std::optional<NestedLaplace> fit(ModelDensity& density, std::vector<double> point,
                                          const Budget& budget);
  /// How many coordinates are not latent. They have a dense covariance.
  static std::size_t outer_dimension(const ModelDensity& density);

  /// The point at these standard normals.
  std::vector<double> point_at(std::span<const double> standard) const;
  /// The gradient of a function in those, from that at the point.
  std::vector<double> standard_gradient(std::span<const double> gradient) const;

  /// Of the log evidence.
  double log_mass() const { return log_mass_; }

 private:
  NestedLaplace(std::vector<std::uint32_t> outer, Laplace peak, std::size_t dimension);

  std::vector<std::uint32_t> outer_;
  Laplace peak_;
  double log_mass_;
};

}  // namespace hunch::density
