// What analyses may assume of a distribution. Each declares its own; by default nothing is assumed.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

namespace hunch::stdlib {

class Distribution;

/// The form of the density in its outcome.
enum class Kernel : std::uint8_t {
  other,
  flat,
  // The first parameter is the mean. The second is the deviation, or the Cholesky factor of the covariance.
  normal,
  lognormal,
  multi_normal,
  /// Symmetric around one mode, on the whole line, with tails that are heavier than a normal's.
  heavy_bell,
  beta,
  dirichlet,
  gamma,
  inv_gamma,
  // The parameters are the degrees of freedom, and the Cholesky factor of the scale.
  wishart,
  inv_wishart,
};

using Pair = std::pair<double, double>;

/// A likelihood that is a product of powers of the probabilities in one parameter: conjugate to a beta or a
/// Dirichlet.
struct CountLikelihood {
  /// What the outcome y is. n is the first argument, or 1 if that is the probability.
  enum class Outcome : std::uint8_t {
    successes,  // p^y (1 - p)^(n - y)
    failures,   // p^n (1 - p)^y
    category,   // p[y]
    counts,     // Π p[k]^y[k]
  };

  bool has_categories() const { return outcome == Outcome::category || outcome == Outcome::counts; }

  Outcome outcome;
  std::size_t parameter;
};

/// A log likelihood that is a · log r - b · r^power in one parameter r: conjugate to a gamma in r^power.
struct ScaleLikelihood {
  std::size_t parameter;
  double power;
  /// (a, b), from the outcome and the first argument.
  Pair (*terms)(double y, double first);
};

/// In what the log density is concave.
struct Concavity {
  enum Scale : std::uint8_t { never = 0, as_is = 1, in_log = 2, in_logit = 4 };

  bool outcome = false;
  /// For each, a set of scales.
  std::array<std::uint8_t, 3> parameters = {};
  /// In the outcome and those parameters at once, and not only in each while the others stay.
  bool jointly = false;
};

/// Of a log-concave density whose first parameter shifts it.
constexpr Concavity concave_location{true, {Concavity::as_is}, true};

/// The same distribution with one parameter on the scale of a link function, where nothing rounds to 0 or 1:
/// that of its `CountLikelihood`, or else its last.
struct LinkedForm {
  enum class Link : std::uint8_t { logit, log, log_probabilities };

  Link link;
  std::shared_ptr<const Distribution> (*distribution)();
};

struct Traits {
  /// Of a normal scalar or vector.
  bool is_normal() const { return kernel == Kernel::normal || kernel == Kernel::multi_normal; }

  Kernel kernel = Kernel::other;
  /// Of a kernel `gamma` or `inv_gamma`, from the first and the last argument.
  Pair (*shape_and_rate)(double first, double last) = nullptr;
  std::optional<CountLikelihood> counts = {};
  std::optional<ScaleLikelihood> scale = {};
  Concavity concavity = {};
  std::optional<LinkedForm> linked = {};
  /// It has one parameter, and for each value of that a row of a Table can stand in for it.
  bool tabular = false;
  /// Its outcomes are states whose order matters to it.
  bool ordinal = false;
  /// Its density can be 0 within `support`, at places that move with the arguments.
  bool has_gaps = false;
};

}  // namespace hunch::stdlib
