// Slice sampling along the axes of a fitted metric.
#include "runtime/inference/gibbs/axis_slice.hpp"

#include <cmath>

#include "runtime/density/derived.hpp"
#include "runtime/inference/gibbs/tuning.hpp"
#include "runtime/inference/mcmc/metric.hpp"
#include "runtime/inference/mcmc/window.hpp"

namespace hunch::inference::gibbs {
namespace {

class AxisSlice final : public mcmc::Copyable<AxisSlice> {
 public:
  AxisSlice(const density::ModelDensity& free_density, std::shared_ptr<const analysis::Blanket> blanket,
            std::vector<analysis::Slice> for_results, std::uint64_t warmup)
      : density_(free_density),
        blanket_(std::move(blanket)),
        for_results_(std::move(for_results)),
        warmup_(warmup),
        window_{axis_tuning.first_window, warmup / axis_tuning.watched_part + axis_tuning.first_window} {
    for (mcmc::Vector* vector : {&point_, &gradient_, &trial_, &unit_, &axis_})
      *vector = mcmc::zeros(free_density.dimension());
  }

  void step(mcmc::Chain& chain) override {
    const bool watches = chain.adaptation > 0 && chain.adaptation <= warmup_ / axis_tuning.watched_part;
    if (watches ? chain.adaptation <= warmup_ / axis_tuning.unwatched_part : !is_needed_) return;
    try {
      density_.read(chain.machine.registers(), point_.data());
      if (!watches) return move(chain);
      watch();
    } catch (const stdlib::Refusal& problem) {
      throw Fault({}, problem.what());
    }
  }

 private:
  void watch() {
    for (std::size_t i = 0; i < ratios_.size(); ++i) ratios_[i].add(point_[i]);
    is_needed_ = std::ranges::any_of(ratios_, [](const mcmc::VonNeumannRatio& one) {
      return one.count() > 1 && !(one.ratio() > axis_tuning.slow_ratio);
    });
  }

  void move(mcmc::Chain& chain) {
    double log_density = density_.log_density(point_.data());
    if (!std::isfinite(log_density)) {
      chain.lone_sweeps = 0;
      chain.machine.evaluate(blanket_->derived, analysis::Extremes::impossible);
      return;
    }
    for (std::size_t k = 0; k < density_.dimension(); ++k) {
      unit_[k] = 1;
      metric_.stretch(unit_, axis_);
      unit_[k] = 0;
      if (!slice(log_density, chain.random) || chain.adaptation == 0 || k % axis_tuning.learning_stride != 0)
        continue;
      density_.log_density(point_.data(), gradient_.data());
      if (simd::all_within(gradient_.data(), density_.dimension(), -1e150, 1e150))
        fit_.add(point_, gradient_);
    }
    density_.write(point_.data(), chain.machine.registers(), chain.random);

    const bool leads = !density_.has_context() &&
                       (chain.adaptation == 0 || axis_tuning.fitted_part * chain.adaptation > warmup_);
    chain.lone_sweeps = chain.lone_sweeps > 0 ? chain.lone_sweeps - 1 : leads ? axis_tuning.lone_sweeps : 0;
    chain.machine.evaluate(chain.lone_sweeps > 0 ? for_results_ : blanket_->derived,
                           analysis::Extremes::impossible);
    if (chain.adaptation > 0) tune(chain);
  }

  /// By shrinking alone (Neal, 2003): the width is known. False if it stays.
  bool slice(double& log_density, stdlib::Random& random) {
    const double level = log_density + std::log(random.uniform());
    double left = -axis_tuning.width * random.uniform();
    double right = left + axis_tuning.width;
    for (int shrink = 0; shrink < axis_tuning.most_shrinks; ++shrink) {
      const double distance = left + (right - left) * random.uniform();
      for (std::size_t i = 0; i < density_.dimension(); ++i) trial_[i] = point_[i] + distance * axis_[i];
      if (const double there = density_.log_density(trial_.data()); there >= level && there < infinity) {
        log_density = there;
        point_.swap(trial_);
        return true;
      }
      (distance < 0 ? left : right) = distance;
    }
    return false;
  }

  /// In growing windows, the first of which also fit the form of latent normals.
  void tune(mcmc::Chain& chain) {
    const bool tunes_whitening = !density_.tuned().empty() && 2 * window_.end <= warmup_;
    if (tunes_whitening) density_.observe(point_.data(), chain.random);
    if (chain.adaptation < window_.end) return;
    if (tunes_whitening) {
      density_.retune();
      fit_.forget(density_.tuned());
    }
    fit_.finish(metric_, false);
    window_.advance(warmup_);
  }

  density::ModelDensity density_;
  std::shared_ptr<const analysis::Blanket> blanket_;
  std::vector<analysis::Slice> for_results_;
  std::uint64_t warmup_;
  std::vector<mcmc::VonNeumannRatio> ratios_ = std::vector<mcmc::VonNeumannRatio>(density_.dimension());
  bool is_needed_ = false;
  mcmc::Metric metric_{density_.dimension()};
  mcmc::MetricFit fit_{density_.dimension()};
  mcmc::Window window_;
  mcmc::Vector point_, gradient_, trial_, unit_, axis_;
};

}  // namespace

void plan_axis_slice(mcmc::Schedule& schedule, std::span<const analysis::Site> sites,
                     const density::Rewrites& rewrites, std::uint64_t warmup) {
  const analysis::Graph& graph = schedule.graph();
  if (sites.size() > axis_tuning.most_sites || graph.code().work() > axis_tuning.most_work ||
      warmup < axis_tuning.least_warmup ||
      std::ranges::any_of(
          sites, [&](analysis::Site site) { return graph.distribution(site).signature().discrete(); }) ||
      !density::is_continuous(graph, sites))
    return;
  std::optional<density::Target> target;
  try {
    target = schedule.target(sites, rewrites, density::Target::Use::values_too);
  } catch (const Fault&) {
    return;  // the other updates need no target, and find any fault of the model itself
  }
  if (!target->density || target->periodic || target->density->dimension() == 0 ||
      target->density->dimension() > mcmc::metric_tuning.largest_dense)
    return;
  schedule.add(
      std::make_unique<AxisSlice>(*target->density, schedule.blanket(sites),
                                  derived_from(graph, *target).slices, warmup),
      schedule.names(sites),
      "also by slice sampling along their joint axes, if warm-up finds that the updates above mix slowly");
}

}  // namespace hunch::inference::gibbs
