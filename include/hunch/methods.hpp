// The methods of inference, and their options.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace hunch {

/// An option that is left unset takes its value from the program's `infer` statement, if that names the same
/// method, and else its default, which `methods()` gives.
///
/// `error`, `epsilon` and `weight` stop a run by its accuracy, and `samples` is then the most to take.
/// `quasi` takes scrambled Sobol points. `resample` keeps so many unweighted draws. `evidence` has chains
/// estimate the log evidence. With `thin` they make so many sweeps for each of the `samples` that they keep.
using Count = std::optional<std::int64_t>;
using Real = std::optional<double>;
using Flag = std::optional<bool>;

/// Picks a method from the model, and says why in `Posterior::notes`.
struct Auto {
  Count samples = {};
  Count chains = {};
  Count warmup = {};
  Real error = {};
  Count thin = {};
};

/// Runs the model forward. It refuses a model with evidence, unless `RunOptions::prior` drops that.
struct Ancestral {
  Count samples = {};
  Flag quasi = {};
  Real error = {};
  Real epsilon = {};
  Real delta = {};
  Flag relative = {};
};

/// Exact, independent draws: keeps each run with the probability of its evidence, or of its weight over
/// `bound`.
struct Rejection {
  Count samples = {};  ///< accepted ones
  Real bound = {};
  Count attempts = {};  ///< the most to make
  Real error = {};
  Real epsilon = {};
  Real delta = {};
  Flag relative = {};
};

/// Runs the model forward, and weighs each run by its evidence.
struct LikelihoodWeighting {
  Count samples = {};
  Flag quasi = {};
  Count resample = {};
  Real error = {};
  Real weight = {};
};

/// The same, but draws from the `propose` statements, or from a proposal that it fits.
struct Importance {
  Count samples = {};
  Flag normalize = {};  ///< by default, if the model has evidence
  Flag adapt = {};
  std::string target = {};  ///< the query for which to learn the params of the proposal
  Flag quasi = {};
  Count resample = {};
  Real error = {};
};

/// Markov chains of adaptive random walks, or of the `move` statements.
struct MetropolisHastings {
  Count samples = {};  ///< in each chain
  Count chains = {};
  Count warmup = {};
  Real error = {};
  Flag evidence = {};
  Count thin = {};
};

/// Markov chains that draw from full conditionals.
struct Gibbs {
  Count samples = {};  ///< in each chain
  Count chains = {};
  Count warmup = {};
  Flag blocks = {};  ///< whether to draw linked variables together
  Real error = {};
  Flag evidence = {};
  Count thin = {};
};

/// Markov chains that follow the gradient, until a trajectory turns back. To switch a rewrite off, add its
/// option to the `Method`.
struct Nuts {
  Count samples = {};  ///< in each chain
  Count chains = {};
  Count warmup = {};
  Real acceptance = {};  ///< the rate that warm-up aims at
  Count depth = {};      ///< a trajectory has at most 2^depth steps
  Real error = {};
  Flag evidence = {};
  Count thin = {};
};

/// The same, for a set time.
struct Hmc {
  Count samples = {};  ///< in each chain
  Count chains = {};
  Count warmup = {};
  Real acceptance = {};
  Count steps = {};  ///< of a trajectory
  Real error = {};
  Flag evidence = {};
  Count thin = {};
};

/// Markov chains that slice sample one scalar after another.
struct SliceSampling {
  Count samples = {};  ///< in each chain
  Count chains = {};
  Count warmup = {};
  Real error = {};
  Flag evidence = {};
  Count thin = {};
};

/// Particles: filtered through a series of observations, or tempered to a static posterior.
struct Smc {
  Count samples = {};   ///< particles
  Real threshold = {};  ///< the effective share of them below which it resamples
  Flag temper = {};
  Count resample = {};
  Real error = {};
};

/// Markov chains that swap states with hotter ones.
struct Tempering {
  Count samples = {};  ///< in each chain
  Count chains = {};
  Count warmup = {};
  Count rungs = {};
  Real error = {};
  Flag evidence = {};
  Count thin = {};
};

/// Laplace's approximation, with an estimate of how far it is off.
struct LaplaceApproximation {
  Count samples = {};
};

/// The most probable state of any model, as `Summary::value`.
struct Anneal {
  Count samples = {};  ///< sweeps of each chain
  Count chains = {};
};

/// The params that minimise the expectation of the `minimize` statement, as `Summary::value`.
struct Sgd {
  Count samples = {};  ///< for each step
  Count steps = {};
  Real rate = {};
  Flag pathwise = {};  ///< or else the score function
};

/// Sums over all states of a finite, discrete model.
struct Exact {
  Count entries = {};  ///< the most table entries to use
};

/// The jointly most probable state of such a model, as `Summary::value`.
struct Decode {
  Count entries = {};
};

/// A method with its options. Each struct above converts to one.
struct Method {
  using Options = std::map<std::string, double, std::less<>>;

  /// What the program's `infer` statement says, or else `auto`.
  Method() = default;
  /// By name, as on the command line. An empty name stands for the program's method.
  explicit Method(std::string method_name, Options method_options = {})
      : name(std::move(method_name)), options(std::move(method_options)) {}

  // NOLINTBEGIN(google-explicit-constructor)
  Method(const Auto& method);
  Method(const Ancestral& method);
  Method(const Rejection& method);
  Method(const LikelihoodWeighting& method);
  Method(const Importance& method);
  Method(const MetropolisHastings& method);
  Method(const Gibbs& method);
  Method(const Nuts& method);
  Method(const Hmc& method);
  Method(const SliceSampling& method);
  Method(const Smc& method);
  Method(const Tempering& method);
  Method(const LaplaceApproximation& method);
  Method(const Anneal& method);
  Method(const Sgd& method);
  Method(const Exact& method);
  Method(const Decode& method);
  // NOLINTEND(google-explicit-constructor)

  std::string name;
  Options options;
  /// The one option that is a name.
  std::string target;
};

struct MethodInfo {
  struct Option {
    std::string name;
    std::string summary;  ///< with its default
  };
  std::string name;
  std::string alias;  ///< may be empty
  std::string summary;
  std::vector<Option> options;
};

std::vector<MethodInfo> methods();
/// Throws an Error if no method has this name, or an option does not suit it.
void validate(const Method& method);

}  // namespace hunch
