// The interface of a distribution, and the layout of its arguments.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "stdlib/base/types.hpp"
#include "stdlib/distributions/traits.hpp"
#include "stdlib/math/special.hpp"
#include "stdlib/simd/kernels.hpp"
#include "stdlib/symbolic/blocks.hpp"

namespace hunch::stdlib {

class Random;

/// Thrown by a function or a distribution that can give no result. Whoever knows the statement makes it a
/// fault.
struct Refusal : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// One value, scalar or array, for each of many instances. Instances are adjacent in memory, or all share one
/// value.
struct Column {
  const double* data = nullptr;
  bool varies = false;
  std::size_t width = 1;   // components of one value
  std::size_t stride = 1;  // distance between them

  double at(std::size_t instance, std::size_t component = 0) const {
    return data[(varies ? instance : 0) + component * stride];
  }
  simd::Input input(std::size_t component = 0) const { return {data + component * stride, varies}; }
  Column from(std::size_t instance) const { return {data + (varies ? instance : 0), varies, width, stride}; }
};

/// Where draws go; laid out as a Column.
struct Output {
  double* data = nullptr;
  std::size_t width = 1;
  std::size_t stride = 1;

  double& at(std::size_t instance, std::size_t component = 0) const {
    return data[instance + component * stride];
  }
  Output from(std::size_t instance) const { return {data + instance, width, stride}; }
  Column column() const { return {data, true, width, stride}; }
};

/// The values of a distribution's parameters, for a run of instances.
class Arguments {
 public:
  explicit Arguments(std::span<const Column> columns, std::size_t first = 0)
      : columns_(columns), first_(first) {}

  std::size_t size() const { return columns_.size(); }
  Column operator[](std::size_t parameter) const { return columns_[parameter].from(first_); }
  /// Of the first instance.
  double scalar(std::size_t parameter) const { return columns_[parameter].at(first_); }
  Arguments from(std::size_t instance) const { return Arguments(columns_, first_ + instance); }
  Arguments part(std::size_t parameter, std::size_t count) const {
    return Arguments(columns_.subspan(parameter, count), first_);
  }

 private:
  std::span<const Column> columns_;
  std::size_t first_;
};

struct Parameter {
  std::string_view name;
  Domain domain = domains::finite;
  Kind kind = Kind::real;
  std::size_t rank = 0;
};

/// What a sampler must know of the set of outcomes.
enum class Geometry {
  interval,     // each component moves freely within `support`
  simplex,      // positive components that sum to 1
  counts,       // ints with a fixed sum
  covariance,   // a symmetric, positive-definite matrix
  correlation,  // the same, with ones on its diagonal
  atoms,        // a density on an interval, with point masses at its ends
};

/// What gives an outcome its extents.
enum class Sizing { by_shapes, by_first_argument, by_variable };

struct Signature {
  std::string name;
  std::vector<Parameter> parameters;
  Kind outcome = Kind::real;  // `state` for 1..K, which an enum may name
  std::size_t rank = 0;       // of one outcome
  Geometry geometry = Geometry::interval;
  bool proper = true;
  bool has_cdf = true;
  Sizing sizing = Sizing::by_shapes;
  /// The outcome is an angle.
  bool periodic = false;
  /// It runs code from outside the library, which must not see the values of runs that are ruled out.
  bool foreign = false;
  Traits traits = {};

  bool discrete() const { return outcome != Kind::real; }
  /// Whether the components of an outcome are bound to each other, so that none can be set alone.
  bool tied() const { return geometry != Geometry::interval && geometry != Geometry::atoms; }
};

/// Why the arguments of one instance are invalid.
struct Violation {
  std::string message;
  /// The value is infinite, or 0 where it must be positive: what overflow and underflow make of a valid one.
  bool at_limit = false;
};

/// An interval in a formula.
template <class R>
struct Ends {
  R lower;
  R upper;
};

/// A family of distributions. All but `valid` and `violation` expect valid arguments.
/// Functions without a count work on the first instance.
class Distribution {
 public:
  explicit Distribution(Signature signature) : signature_(std::move(signature)) {}
  Distribution(const Distribution&) = delete;
  Distribution& operator=(const Distribution&) = delete;
  virtual ~Distribution() = default;

  const Signature& signature() const { return signature_; }

  /// The shape of one outcome, from that of one value of each parameter; nothing if they do not fit together.
  virtual std::optional<Shape> outcome_shape(std::span<const Shape> /*parameters*/) const { return Shape{}; }

  virtual bool valid(Arguments arguments, std::size_t count) const;
  virtual Violation violation(Arguments arguments) const;

  virtual void draw(Random& random, Arguments arguments, Output out, std::size_t count) const = 0;
  virtual void log_density(Column x, Arguments arguments, double* out, std::size_t count) const = 0;
  /// Bounds on each component. A bound that depends on a NaN argument is NaN.
  virtual Interval support(Arguments arguments) const = 0;

  /// Only if `has_cdf`.
  virtual double log_tail(Tail tail, double x, Arguments arguments) const;
  virtual void log_tails(Tail tail, Column x, Arguments arguments, double* out, std::size_t count) const;
  /// The least x whose lower tail is at least p, or whose upper tail is at most p. By default, by bisection.
  virtual double quantile(Tail tail, double log_p, Arguments arguments) const;
  /// The least x whose cdf is at least p.
  double inverse_cdf(double p, Arguments arguments) const;

  // The same for each instance, as expressions that have derivatives. The arguments are taken to lie in their
  // domains. The defaults, in tracing.cpp, are for a host's code: they take differences.
  virtual Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const;
  /// By default, the bounds do not depend on the values of the arguments.
  virtual Ends<Symbol> trace_support(std::span<const Blocks> arguments) const;
  Symbol trace_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const;
  /// Its derivatives follow from those of the tails.
  virtual Symbol trace_inverse_cdf(const Blocks& p, std::span<const Blocks> arguments) const;
  /// How a real x moves with the arguments, if its cdf is to stay as it is: by -∂F/∂θ over the density.
  Partial at_fixed_cdf(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const;

  /// Whether some components of an outcome can be observed while the others are drawn.
  virtual bool can_complete() const { return false; }
  /// Draws the NaN components of x, and returns the log of its importance weight.
  virtual double complete(Random& random, Arguments arguments, Output x) const;

  double log_density_at(double x, Arguments arguments) const {
    double result = 0;
    log_density({&x}, arguments, &result, 1);
    return result;
  }

 protected:
  /// For an x with some of the support on both sides. It is whole if the outcomes are.
  virtual Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const;
  /// Whether arguments that lie in their domains also fit together.
  virtual Symbol trace_fit(std::span<const Blocks> /*arguments*/) const { return 1; }
  /// `run(x, arguments)` on each instance, as a result that is piecewise constant.
  static Symbol trace_steps(std::function<double(Column, Arguments)> run, const Blocks& x,
                            std::span<const Blocks> arguments);

 private:
  Signature signature_;
};

/// `by_cases`, for formulas in an outcome and its arguments.
using TracedFormula = std::function<Symbol(const Blocks& x, std::span<const Blocks> arguments)>;
Symbol trace_cases(const Symbol& condition, const Blocks& x, std::span<const Blocks> arguments,
                   const TracedFormula& if_true, const TracedFormula& if_false);

using DistributionPtr = std::shared_ptr<const Distribution>;

/// Whether the components of each instance sum to 1, within `simplex_tolerance`.
bool sums_to_one(Column probabilities, std::size_t count);
Violation sum_violation(std::string_view subject, Column probabilities);
constexpr double simplex_tolerance = 1e-6;
Violation rule_violation(const Signature& signature, std::string_view rule, Arguments arguments);
Violation order_violation(std::string_view distribution, double lower, double upper);

}  // namespace hunch::stdlib
