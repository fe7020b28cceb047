// The LogDensity of a model.
#pragma once

#include <algorithm>
#include <optional>

#include "compiler/autodiff/evaluator.hpp"
#include "runtime/density/log_density.hpp"
#include "stdlib/base/assertion.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::density {

/// The posterior of some real sites, as a density on free reals, given all other sites.
///
/// The inputs of each evaluator are its own, then the values of the other sites, then what follows from
/// the tuning.
class ModelDensity final : public LogDensity {
 public:
  using Evaluator = autodiff::Evaluator;

  /// Adjacent coordinates that whiten a GaussianField.
  struct Field {
    std::size_t first;
    std::size_t size;
    /// 0 if it is exact.
    std::size_t predictors;
  };

  struct Parts {
    std::size_t dimension;
    std::size_t free_reals;
    /// The cells of its sites, and of the others.
    std::vector<std::uint32_t> cells;
    std::vector<std::uint32_t> context;
    /// How many scalars are integrated out.
    std::size_t integrated;
    std::vector<Field> fields;
    /// How many values follow from the tuning.
    std::size_t tuned;
    /// From a point to the log density and its gradient.
    Evaluator density;
    /// From a point, and a standard normal for each integrated scalar, to the values of `cells`.
    Evaluator values;
    /// From those to the free reals of the transforms; and from those to the point.
    Evaluator to_free;
    Evaluator to_point;
    /// From a point to the predictors of each field, and the slopes in them.
    Evaluator likelihood;
    /// From the precisions and the shifts of each field to what follows from them.
    Evaluator tuner;
    /// From a point to the log density alone, for a sampler that asks for it.
    std::optional<Evaluator> value_only;
  };

  explicit ModelDensity(Parts parts);

  std::size_t dimension() const override { return parts_.dimension; }
  /// Whether the density depends on other sites.
  bool has_context() const { return !parts_.context.empty(); }

  /// With all normalising constants. NaN where the model has a fault.
  double log_density(const double* point, double* gradient) override {
    std::copy_n(point, dimension(), parts_.density.inputs());
    parts_.density.run();
    std::copy_n(parts_.density.output(1), dimension(), gradient);
    return *parts_.density.output(0);
  }
  /// Only for `Target::Use::values_too`.
  double log_density(const double* point) {
    HUNCH_ASSERT(parts_.value_only.has_value());
    std::copy_n(point, dimension(), parts_.value_only->inputs());
    parts_.value_only->run();
    return *parts_.value_only->output(0);
  }

  /// Takes the values of the other sites from the registers of a machine, and finds the point at which that
  /// is.
  void read(std::span<const double> registers, double* point);
  /// The cells of its sites, their values, and the point at which they have some values.
  const std::vector<std::uint32_t>& cells() const { return parts_.cells; }
  std::vector<double> values_in(std::span<const double> registers) const;
  /// Without noise, what is integrated out is at its mean.
  std::vector<double> values_at(const double* point, std::span<const double> noise = {});
  void locate(const double* values, double* point);
  /// Sets its sites in the registers, but nothing that is computed from them.
  void write(const double* point, std::span<double> registers, stdlib::Random& random);

  /// Looks at the likelihood of the whitened variables near a point.
  void observe(const double* point, stdlib::Random& random);
  /// Fits their form to what it has seen since the last time. Each state then has another point.
  void retune();
  /// Fits it to their peak given the other coordinates of a point, by Newton's method, and moves the point
  /// there.
  void settle(double* point);
  const std::vector<Field>& fields() const { return parts_.fields; }
  /// The coordinates whose meaning the tuning changes.
  const std::vector<std::uint32_t>& tuned() const { return whitened_; }

  /// Of a gradient, in operations on one element of a long array.
  double cost() const { return parts_.density.cost(); }
  std::string listing() const { return parts_.density.listing(); }

 private:
  /// Sets inputs that all evaluators share, from the one at `offset` among those.
  void share(std::size_t offset, std::span<const double> values);

  void set_tuning(std::span<const double> tuning);
  /// Tunes it first, at free reals of 0.
  void settle_at_origin();

  /// Over what it has observed, of one predictor: its value, the slope, and the products of their changes.
  struct Sums {
    double value = 0;
    double slope = 0;
    double squared_change = 0;
    double joint_change = 0;
  };

  Parts parts_;
  std::vector<std::uint32_t> whitened_;
  bool is_tuned_ = false;
  std::vector<Sums> sums_;
  double observations_ = 0;
  std::vector<double> last_observed_;
  std::vector<double> work_;
};

}  // namespace hunch::density
