// The log density of a model and its gradient, for a host's own algorithms.
#pragma once

#include <cstdint>
#include <hunch/posterior.hpp>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace hunch {

/// The joint density of a model's unobserved variables and its evidence, for a host's own algorithms.
///
/// It owns all it needs, and may outlive its model and data. It has working memory, so one thread uses it at
/// a time; a copy is cheap, and independent.
class Density {
 public:
  /// One scalar of a point.
  struct Variable {
    /// "mu", "theta[2]". Variables of one name in a loop or a function are "z#1", "z#2", in the order they
    /// are drawn.
    std::string name;
    Summary::Type type;
  };

  Density(const Density& other);
  Density& operator=(const Density& other);
  ~Density();

  const std::vector<Variable>& variables() const;
  /// The position of a variable in a point. Throws an Error if there is none of that name.
  std::size_t index(std::string_view name) const;

  /// With all normalising constants, and no change of variables. -∞ outside the support. A bool is 0 or 1,
  /// and a state its position from 1. A point of the wrong size, or with a NaN, throws an Error.
  double log_density(std::span<const double> point);
  /// The same, and its derivative in each scalar of the point: 0 for one that is not a real, and NaN for all
  /// outside the support. Of a simplex or a symmetric matrix, only the directions that keep it one have a
  /// meaning. The first call derives the code.
  double log_density(std::span<const double> point, std::span<double> gradient);
  /// A point of positive density, drawn from about the prior.
  std::vector<double> starting_point(std::uint64_t seed) const;

 private:
  friend class Model;
  struct State;
  explicit Density(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace hunch
