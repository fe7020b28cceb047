// What a method is: its options, its refusals, and the sampler that it prepares.
#pragma once

#include <chrono>
#include <hunch/methods.hpp>
#include <hunch/posterior.hpp>
#include <hunch/run.hpp>
#include <memory>
#include <span>

#include "compiler/plan/loop_form.hpp"
#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"
#include "runtime/inference/ranks.hpp"

namespace hunch::inference {

using plan::Plan;

/// The values that were given for a method's options, already validated.
struct Options {
  Method::Options values;
  /// The name of a query, or nothing.
  std::string target = {};
  /// `auto` has picked the method, and lets its chains act on their diagnostics.
  bool steered = false;

  std::optional<double> find(std::string_view name) const {
    const auto found = values.find(name);
    return found == values.end() ? std::nullopt : std::optional(found->second);
  }
  std::uint64_t count(std::string_view name, std::uint64_t otherwise) const {
    return static_cast<std::uint64_t>(find(name).value_or(static_cast<double>(otherwise)));
  }
  /// Of a switch that is on unless it is given.
  bool is_on(std::string_view name) const { return count(name, 1) != 0; }
};

/// One run of a sampler.
struct Job {
  /// A scalar of a variable, and the value at which chains are to start.
  struct Start {
    plan::Operand scalar;
    double value;
    bool operator==(const Start&) const = default;
  };

  std::uint64_t seed = 0;
  std::size_t threads = 1;
  bool keep_draws = false;
  /// Stands in for the first values of `Plan::evidence`.
  std::span<const double> evidence;
  Budget budget;
  /// To be called by the calling thread alone, as often as it likes.
  std::function<void(const Progress&)> progress;
  /// Stands in for the option `samples`.
  std::optional<std::uint64_t> samples = {};
  bool keep_some_draws = false;
  /// Copies of the job share it.
  std::shared_ptr<Ranks> ranks = std::make_shared<Ranks>();
  std::span<const Start> starts = {};
  /// Chains that find several modes throw `mcmc::SeveralModes`, and do not run.
  bool one_mode = false;

  /// All of `plan.evidence`, for this run.
  std::vector<double> evidence_for(const Plan& plan) const;
};

/// A method, made ready for one plan. It never changes, so many threads can run it at once.
class Sampler {
 public:
  Sampler() = default;
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  virtual ~Sampler() = default;

  virtual Posterior run(const Job& job) const = 0;
  /// What it will do, for `hunch explain`.
  virtual std::string explain() const = 0;
};
using SamplerPtr = std::shared_ptr<const Sampler>;

struct OptionSpec {
  enum class Type { count, positive, share, fraction, flag, name };

  std::string_view name;
  std::string_view summary;
  Type type = Type::count;
  Interval range{1, largest_int};
};

/// An inference method. The plans it is given have their evidence applied, and still hold their directives.
struct Backend {
  std::string_view name;
  std::string_view alias;
  std::string_view summary;
  std::vector<OptionSpec> options;
  /// Why it cannot give the right answer for this plan, at the statement concerned.
  std::optional<Fault> (*refusal)(const Plan& plan, const Options& options);
  SamplerPtr (*prepare)(Plan plan, const Options& options, const Budget& budget);

  /// It changes the `param`s, so they must not be bound as constants.
  bool learns = false;
  /// It reports one best value, and no posterior.
  bool optimises = false;
  /// The program is bound in this form first, and again if that plan suits a plainer one better.
  plan::LoopForm loops = plan::LoopForm::forward;
  plan::LoopForm (*suitable_loops)(const Plan& plan) = nullptr;
  /// It `learns` in a program with a `minimize` statement.
  bool learns_to_minimise = false;
};

/// Throws a fault at `where` unless the method has this option and the value suits it.
void validate_option(const Backend& backend, const std::string& name, double value, Span where = {});

/// Seconds since it was made, or last read.
class Stopwatch {
 public:
  double lap() {
    const auto before = start_;
    start_ = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(start_ - before).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace hunch::inference
