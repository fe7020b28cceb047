// What stands behind a `Model`.
#pragma once

#include <hunch/model.hpp>

#include "compiler/bind/bind.hpp"
#include "runtime/api/evidence.hpp"
#include "runtime/inference/methods/registry.hpp"
#include "stdlib/base/recent.hpp"

namespace hunch {

namespace api {
std::uint64_t seed_in(const RunOptions& options);
std::size_t threads_in(const RunOptions& options);
/// With the stop token and the time limit, which counts from now. The options must outlive it.
Budget watched(Budget budget, const RunOptions& options);
/// These throw a Fault for an option that does not suit: of a caller's method, or of the program's `infer`.
void validate_given(const inference::Backend& backend, const Method& method);
void validate_written(const inference::Backend& backend, const ir::MethodChoice& written,
                      const plan::Bound& bound);
}  // namespace api

/// A checked program, and what was made of it for recent calls.
class Model::Core {
 public:
  /// A sampler, with the values of the evidence to run it on.
  struct Prepared {
    inference::SamplerPtr sampler;
    std::vector<double> evidence;
    std::shared_ptr<const plan::Bound> bound;
    /// By the name of its replicate.
    std::map<std::string, double, std::less<>> observed = {};
    std::vector<inference::Job::Start> starts = {};
  };
  struct Request {
    const bind::Inputs& inputs;
    const bind::Inputs& observations;
    const Method& method;
    const RunOptions& options;
    /// See `passes::report_for_plots`.
    bool for_plots = false;
  };

  Core(const std::filesystem::path& path, std::optional<std::string_view> text,
       const CompileOptions& options);

  const std::shared_ptr<const ir::Program>& program() const { return program_; }
  const Budget& budget() const { return budget_; }

  Prepared prepare(const Request& request, const Budget& budget) const;
  /// Throws Errors, where the others throw Faults.
  Posterior infer(const Request& request) const;
  /// For a plan that is used once, and has not had its evidence applied.
  inference::SamplerPtr prepare(plan::Plan plan, const Method& method, const Budget& budget) const;
  const inference::Backend& backend_for(const Method& method, bool prior) const;
  /// Nothing is kept of it.
  plan::Plan bind(const bind::Inputs& inputs, bind::Options options) const;
  /// Without the statements whose data is not given.
  plan::Plan partial_plan(const bind::Inputs& inputs, const Budget& budget) const;
  /// Bound, and with its evidence applied.
  plan::Plan observed_plan(const bind::Inputs& inputs, const bind::Inputs& observations) const;
  /// See `bind::mode::Stream`.
  plan::Plan streamed_plan(const bind::Inputs& inputs, ir::VariableId stream, bool resume) const;

 private:
  struct Choice {
    const inference::Backend* backend;
    Method::Options options;
    std::string target;
    std::vector<api::Evidence::Target> observed;
    bool log_likelihood = false;
    bool for_plots = false;

    bool operator==(const Choice&) const = default;
  };
  struct Ready {
    inference::SamplerPtr sampler;
    std::vector<plan::Output> replicates;
  };
  struct Bound {
    plan::Plan plan;
    Recent<Choice, std::shared_ptr<const Ready>> samplers{64};
  };

  using Mode = bind::mode::Infer;

  std::shared_ptr<Bound> bound_to(const bind::Inputs& inputs, Mode mode, const Budget& budget) const;

  /// With its loops in the form that suits the method and the request.
  std::shared_ptr<Bound> bound_for(const inference::Backend& backend, const Request& request,
                                   const Budget& budget) const;
  bool lifts(const Method& method) const;
  Choice choose(const inference::Backend& backend, const Method& method, const plan::Bound& bound) const;

  std::shared_ptr<const ir::Program> program_;
  Budget budget_;
  double compile_seconds_;
  /// Inputs never change, so equal pointers mean equal data. Each of four sets may be bound in two forms.
  mutable Recent<std::pair<bind::Inputs, Mode>, std::shared_ptr<Bound>> bound_{8};
};

}  // namespace hunch
