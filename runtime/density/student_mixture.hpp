// A density on free reals that is fitted to draws, to serve as a proposal.
#pragma once

#include "compiler/source/limits.hpp"
#include "runtime/density/model_density.hpp"

namespace hunch::density {

/// Rows of values: of a density's cells, or of its points.
using Rows = std::vector<std::vector<double>>;

/// Fits the form of the density's latent normals to these values of its cells, and returns their points.
std::vector<Rows> points_of(ModelDensity& density, std::span<const Rows> groups, stdlib::Random& random,
                            const Budget& budget);

/// A mixture of multivariate Student t distributions.
class StudentMixture {
 public:
  /// One component for each set of groups that lie together. Nothing if no group has any spread.
  static std::optional<StudentMixture> fit(std::span<const Rows> groups, const Budget& budget);

  /// Gives each component about the share of the density's mass that it covers, from so many draws of each.
  void weigh(LogDensity& density, std::size_t draws, stdlib::Random& random, const Budget& budget);
  /// Gives a share of the weight to a component with very heavy tails, which covers these points too.
  void defend(const Rows& points, double share);
  std::size_t size() const { return components_.size(); }

  void draw(stdlib::Random& random, std::span<double> point) const;
  /// `work` is as long as a point.
  double log_density(std::span<const double> point, std::span<double> work) const;

 private:
  struct Component {
    double weight = 0;
    double df = 0;
    std::vector<double> centre;
    /// A Cholesky factor, or a diagonal.
    std::vector<double> root;
    double log_normaliser = 0;

    void normalise();
    void draw(stdlib::Random& random, std::span<double> point) const;
    double squared_distance(std::span<const double> point, std::span<double> work) const;
  };
  static std::optional<Component> component_of(const Rows& points, const Budget& budget);

  std::vector<Component> components_;
};

}  // namespace hunch::density
