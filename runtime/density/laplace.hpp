// The peaks of a density, and the normals that fit them.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "compiler/source/limits.hpp"
#include "runtime/density/log_density.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::density {

/// The normal that has the height and the curvature of a density at one of its peaks.
struct Laplace {
  /// But for (2π)^(dimension / 2).
  double log_volume() const;
  double log_mass() const { return height + log_volume(); }
  /// In its own deviations.
  double squared_distance(std::span<const double> point) const;
  double log_density(std::span<const double> point) const { return height - squared_distance(point) / 2; }
  std::vector<double> draw(stdlib::Random& random) const;
  std::vector<double> covariance() const;

  std::vector<double> centre;
  /// The lower Cholesky factor of its precision.
  std::vector<double> root;
  double height = 0;
};

/// Climbs a density of few dimensions by BFGS, whatever the scales of its coordinates.
class Climber {
 public:
  /// Whether a point of this height lies on a peak that needs no second look.
  using Known = std::function<bool(std::span<const double> point, double height)>;

  Climber(LogDensity& density, const Budget& budget) : density_(density), budget_(budget) {}

  /// -∞ where the density or its gradient is not finite.
  double height_at(std::span<const double> point);
  /// Nothing if it comes to a known peak, or to none: a wall, a ridge, a funnel, or the end of `most`
  /// evaluations. The curvature of `guide` helps with the first steps.
  std::optional<Laplace> climb(std::vector<double> point, const Laplace* guide, const Known& known,
                               std::size_t most);

  /// Of the density with its gradient.
  std::size_t evaluations = 0;

 private:
  enum class End { flat, stalled, known, tired };
  struct Position {
    std::vector<double> point;
    std::vector<double> gradient = {};
    double height = 0;
  };

  void weigh(Position& at);
  End ascend(std::vector<double>& inverse, const Known& known, std::size_t last);
  /// A point along the direction that meets Wolfe's conditions, or else the highest that it saw.
  bool search(std::span<const double> direction, double slope, Position& best);
  /// Also fits `scales_` to the curvature along each axis.
  std::optional<Laplace> fit();

  LogDensity& density_;
  const Budget& budget_;
  Position here_;
  Position trial_;
  std::vector<double> scales_;
};

}  // namespace hunch::density
