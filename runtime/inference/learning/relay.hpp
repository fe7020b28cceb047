// Independent draws at points of a density, handed to the sampler of the forward methods.
#pragma once

#include "runtime/density/derived.hpp"
#include "runtime/inference/forward/sampler.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::learning {

/// The density of all the reals of a plan, with its finite variables summed out.
struct WholeDensity {
  WholeDensity(const Plan& plan, Budget limits);
  /// False if some variable is neither real nor summed out. Nothing else may then be used.
  bool is_whole() const { return target.density && target.rest.empty(); }

  Budget budget;
  mcmc::Schedule schedule;
  density::Target target;
  density::Derived derived = {};
  mcmc::UpdatePtr redraw = nullptr;
};

/// Runs the rest of a model from points of its density, on one thread.
class PointRunner {
 public:
  PointRunner(std::shared_ptr<const WholeDensity> whole, const Budget& budget);

  /// Draws all that the point leaves open. Returns the log weight of that, which is 0 or -∞.
  double complete(const double* point);

  density::ModelDensity density;
  mcmc::Chain chain;

 private:
  std::shared_ptr<const WholeDensity> whole_;
  mcmc::UpdatePtr redraw_;
};

/// Completes one point, and returns its log weight. Each thread has a copy.
using PointDraw = std::function<double(PointRunner& runner)>;

/// A plan that only hands on such draws, which the settings then feed. Without `weighs`, all count alike.
Plan relay(const std::shared_ptr<const WholeDensity>& whole, PointDraw draw, bool weighs,
           forward::Settings& settings);

}  // namespace hunch::inference::learning
