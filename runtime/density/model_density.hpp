#pragma once

#include "compiler/autodiff/evaluator.hpp"
#include "runtime/inference/mcmc/chain.hpp"

namespace hunch::density {

/// The posterior of some real sites, as a density on free reals, given all other sites of a chain. One thread
/// uses it at a time.
///
/// The inputs of each evaluator are its own, then the values of the other sites, then the precisions and the
/// shifts of the pooled scalars.
class Space {
 public:
  using Evaluator = autodiff::Evaluator;

  struct Parts {
    std::size_t dimension;
    /// The cells of its sites, and of the others.
    std::vector<std::uint32_t> cells;
    std::vector<std::uint32_t> context;
    /// The coordinate of each pooled scalar.
    std::vector<std::uint32_t> pooled;
    /// How many scalars are integrated out.
    std::size_t integrated;
    /// From a point to the log density and its gradient.
    Evaluator density;
    /// From a point, and a standard normal for each integrated scalar, to the values of `cells`.
    Evaluator values;
    /// From those to the point.
    Evaluator inverse;
    /// From a point, and a change to each pooled scalar, to those scalars and the gradient of their log
    /// likelihood.
    Evaluator likelihood;
    /// From a point to the log density alone, for a sampler that asks for it.
    std::optional<Evaluator> height;
  };

  explicit Space(Parts parts) : parts_(std::move(parts)) {}

  std::size_t dimension() const { return parts_.dimension; }
  /// Whether the density depends on other sites.
  bool has_context() const { return !parts_.context.empty(); }

  /// With all normalising constants. NaN where the model has a fault.
  double log_density(const double* point, double* gradient) {
    std::copy_n(point, dimension(), parts_.density.inputs());
    parts_.density.run();
    std::copy_n(parts_.density.output(1), dimension(), gradient);
    return *parts_.density.output(0);
  }
  double log_density(const double* point) {
    std::copy_n(point, dimension(), parts_.height->inputs());
    parts_.height->run();
    return *parts_.height->output(0);
  }

  /// Takes the values of the other sites from the chain, and finds the point at which it is.
  void read(const inference::mcmc::Chain& chain, double* point);
  /// The cells of its sites; and the point at which they have these values.
  const std::vector<std::uint32_t>& cells() const { return parts_.cells; }
  void locate(const double* values, double* point);
  /// Sets its sites in the chain, but nothing that is computed from them.
  void write(const double* point, inference::mcmc::Chain& chain);

  /// Looks at the likelihood of the pooled scalars near a point.
  void observe(const double* point, stdlib::Random& random);
  /// Fits their form to what it has seen since the last time. Each state then has another point.
  void retune();
  const std::vector<std::uint32_t>& pooled() const { return parts_.pooled; }

  std::string listing() const { return parts_.density.listing(); }

 private:
  /// Sets inputs that all evaluators share, from the one at `offset` among those.
  void share(std::size_t offset, std::span<const double> values);

  Parts parts_;
  /// Sums over what it has observed: of the curvature, the slope and the value of each pooled scalar.
  std::vector<double> sums_;
  double observations_ = 0;
  std::vector<double> work_;
};

}  // namespace hunch::density
