// Seeds, threads, progress and stopping.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <hunch/cluster.hpp>
#include <hunch/data.hpp>
#include <optional>
#include <stop_token>

namespace hunch {

struct Progress {
  /// Draws so far and in all, warm-up included.
  std::uint64_t done = 0;
  std::uint64_t total = 0;
};

/// How to run an inference, whatever its method.
struct RunOptions {
  /// The same seed gives the same result at any number of threads. If unset, a fresh one is drawn.
  std::optional<std::uint64_t> seed = {};
  /// At most this many, the calling thread included; 0 for one on each core. None outlives the call.
  std::size_t threads = 0;
  /// Drops the evidence, and draws the observed variables too.
  bool prior = false;
  /// Fills `Posterior::draws`. Without it, memory does not grow with the number of samples.
  bool keep_draws = false;

  /// Either of these ends the run early. It then returns the draws it has, as a `partial` posterior.
  std::optional<std::chrono::duration<double>> time_limit = {};
  std::stop_token stop = {};
  /// Called on the calling thread, about ten times a second and at the end. What it throws ends the run, and
  /// passes on.
  std::function<void(const Progress&)> progress = {};
  /// Also reports a posterior predictive replicate of each observation: "y_rep[2]".
  bool predict = false;
  /// Also reports the log density of each observation, in the order of the program: "log_lik[2]".
  bool log_likelihood = false;
  /// Without `keep_draws`, fills `Posterior::draws` with a fair subset of bounded size, if the method makes
  /// draws.
  bool keep_some_draws = false;
  /// Other processes to share `infer` with. It must outlive the call.
  Cluster* cluster = nullptr;
  /// Where Markov chains start: the values that it has `set` or `load`ed, for variables or parts such as
  /// "x[3]".
  Data init = {};
  /// A decomposition or a sort of a large constant array cannot be broken off. With this, a stop does not
  /// wait for it, but leaves it to a thread that outlives the call.
  bool may_abandon = false;
};

}  // namespace hunch
