// Sequential Monte Carlo: chooses between filtering and tempering.
#include <fmt/core.h>

#include "compiler/passes/pipeline.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"
#include "runtime/inference/particles/filtering.hpp"
#include "runtime/inference/particles/tempered.hpp"
#include "runtime/inference/particles/tuning.hpp"
#include "runtime/posterior/underflows.hpp"

namespace hunch::inference::smc {
namespace {

using particles::Filtering;
using particles::Tempered;

/// `Kernel` takes one island through the model.
template <class Kernel>
class ParticleSampler final : public Sampler {
 public:
  ParticleSampler(std::unique_ptr<const Kernel> kernel, const Options& options, std::vector<Warning> warnings)
      : kernel_(std::move(kernel)),
        quantities_(posterior::quantities_of(kernel_->plan())),
        particles_(options.count("samples", particles::default_particles)),
        resampled_(options.count("resample", 0)),
        warnings_(std::move(warnings)) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    const std::uint64_t count = job.samples.value_or(particles_);
    if (static_cast<double>(count) * static_cast<double>((quantities_.size() + 4) * sizeof(double)) >
        static_cast<double>(job.budget.memory))
      throw Fault({}, job.budget.too_much_memory({}).message, "use fewer particles, or fewer queries");
    const std::vector<double> evidence = job.evidence_for(kernel_->plan());
    std::vector<particles::Island> islands = particles::make_islands(count, job.seed);
    std::size_t finished = 0;
    if constexpr (std::is_same_v<Kernel, Tempered>) {
      const Tempered::Route route = kernel_->scout(islands[0].size, job.seed, evidence, job.budget);
      finished = for_each_island(islands, job, [&](particles::Island& island) {
        kernel_->run(island, route, evidence, job.budget);
      });
    } else {
      finished = for_each_island(
          islands, job, [&](particles::Island& island) { kernel_->run(island, evidence, job.budget); });
    }
    Posterior result = summarise(std::span(islands).first(finished), quantities_,
                                 job.keep_draws || job.keep_some_draws, job.threads);
    std::vector<double> underflows(kernel_->plan().main.instructions.size());
    for (const particles::Island& island : std::span(islands).first(finished)) {
      for (std::size_t i = 0; i < island.underflows.size(); ++i)
        underflows[i] += island.underflows[i] / static_cast<double>(finished);
    }
    posterior::warn_of_underflows(kernel_->plan(), underflows, result);
    result.partial = finished < islands.size();
    result.warnings.insert(result.warnings.begin(), warnings_.begin(), warnings_.end());
    if (result.draws && resampled_ > 0) forward::resample(*result.draws, resampled_, job.seed);
    result.seconds.sample = clock.lap();
    return result;
  }

  std::string explain() const override {
    return fmt::format("method: smc\n  {} particles, {}\n\nplan:\n{}", particles_,
                       std::is_same_v<Kernel, Tempered> ? "tempered from the prior to the posterior"
                                                        : "filtered through the observations",
                       plan::to_string(kernel_->plan()));
  }

 private:
  std::unique_ptr<const Kernel> kernel_;
  std::vector<posterior::Quantity> quantities_;
  std::uint64_t particles_;
  std::uint64_t resampled_;
  std::vector<Warning> warnings_;
};

std::optional<Fault> refusal(const Plan& plan, const Options& options) {
  if (options.count("temper", 0) == 0) return analysis::refuse_improper(plan, "smc");
  const std::optional<Fault> unmovable = Tempered::refusal(plan);
  return unmovable ? unmovable : analysis::refuse_improper(plan, "smc");
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& /*budget*/) {
  const double threshold = options.find("threshold").value_or(0.5);
  const std::optional<double> temper = options.find("temper");
  const bool guided =
      temper != 1 && analysis::first_directive(plan, plan::Propose::For::importance) != nullptr;
  std::vector<Warning> warnings = guided ? forward::use_proposals(plan) : std::vector<Warning>();
  passes::run(plan, {passes::Pass::prune});
  std::unique_ptr<const Tempered> tempered = temper != 0 && !guided && !Tempered::refusal(plan)
                                                 ? std::make_unique<Tempered>(plan, threshold)
                                                 : nullptr;
  if (temper != 1) passes::run(plan, {passes::Pass::interleave});
  if (temper == 1 || (tempered && tempered->redrawn() <= particles::tempering_tuning.most_redrawn &&
                      !particles::has_moving_state(plan)))
    return std::make_shared<ParticleSampler<Tempered>>(std::move(tempered), options, std::move(warnings));
  return std::make_shared<ParticleSampler<Filtering>>(std::make_unique<Filtering>(std::move(plan), threshold),
                                                      options, std::move(warnings));
}

}  // namespace

Backend backend() {
  Backend made{"smc",
               "",
               "Particles: filtered through a series of observations, or tempered to a static posterior.",
               {{"samples", "How many particles to use (20000)."},
                {"threshold", "Resample when the effective share of the particles falls below this (0.5).",
                 OptionSpec::Type::fraction},
                {"temper", "Whether to temper and move the particles, or else filter them (by the model).",
                 OptionSpec::Type::flag},
                forward::resample_option,
                error_option},
               refusal,
               sampler};
  made.loops = plan::LoopForm::unrolled;
  return made;
}

}  // namespace hunch::inference::smc
