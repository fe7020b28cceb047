#include "runtime/inference/gibbs/axis_slice.hpp"

#include <cmath>

#include "runtime/density/derived.hpp"
#include "runtime/inference/mcmc/metric.hpp"

namespace hunch::inference::gibbs {
namespace {

/// Whether some coordinate of a chain has an autocorrelation above 0.6, by von Neumann's ratio.
class Sluggishness {
 public:
  explicit Sluggishness(std::size_t dimension) : coordinates_(dimension) {}

  void add(const mcmc::Vector& point) {
    ++count_;
    for (std::size_t i = 0; i < coordinates_.size(); ++i) {
      auto& [last, mean, squares, jumps] = coordinates_[i];
      const double offset = point[i] - mean;
      mean += offset / count_;
      squares += offset * (point[i] - mean);
      jumps += count_ > 1 ? (point[i] - last) * (point[i] - last) : 0;
      last = point[i];
    }
  }
  bool shows() const {
    return count_ > 1 && std::ranges::any_of(coordinates_, [](const Coordinate& one) {
             return !(one.jumps > 0.8 * one.squares);
           });
  }

 private:
  struct Coordinate {
    double last = 0, mean = 0, squares = 0, jumps = 0;
  };
  std::vector<Coordinate> coordinates_;
  double count_ = 0;
};

class AxisSlice final : public mcmc::Copyable<AxisSlice> {
 public:
  AxisSlice(const density::Space& space, std::shared_ptr<const analysis::Blanket> blanket,
            std::vector<analysis::Slice> for_results, std::uint64_t warmup)
      : space_(space),
        blanket_(std::move(blanket)),
        for_results_(std::move(for_results)),
        warmup_(warmup),
        window_end_(warmup / 5 + window_) {
    for (mcmc::Vector* vector : {&point_, &gradient_, &trial_, &unit_, &axis_})
      *vector = mcmc::zeros(space.dimension());
  }

  void step(mcmc::Chain& chain) override {
    const bool watches = chain.adaptation > 0 && chain.adaptation <= warmup_ / 5;
    if (watches ? chain.adaptation <= warmup_ / 20 : !is_needed_) return;
    try {
      space_.read(chain, point_.data());
      if (!watches) return move(chain);
      watch_.add(point_);
      is_needed_ = watch_.shows();
    } catch (const stdlib::Refusal& problem) {
      throw Fault({}, problem.what());
    }
  }

 private:
  void move(mcmc::Chain& chain) {
    constexpr std::size_t learning_stride = 4;  // points that differ on one axis teach the fit little
    double log_density = space_.log_density(point_.data());
    if (!std::isfinite(log_density)) {
      chain.lone_sweeps = 0;
      chain.machine.evaluate(blanket_->derived, analysis::Extremes::impossible);
      return;
    }
    for (std::size_t k = 0; k < space_.dimension(); ++k) {
      unit_[k] = 1;
      metric_.stretch(unit_, axis_);
      unit_[k] = 0;
      if (!slice(log_density, chain.random) || chain.adaptation == 0 || k % learning_stride != 0) continue;
      space_.log_density(point_.data(), gradient_.data());
      if (simd::all_within(gradient_.data(), space_.dimension(), -1e150, 1e150)) fit_.add(point_, gradient_);
    }
    space_.write(point_.data(), chain);
    // Once its axes fit, the other updates add little, and they cost more.
    const bool leads = !space_.has_context() && (chain.adaptation == 0 || 3 * chain.adaptation > warmup_);
    chain.lone_sweeps = chain.lone_sweeps > 0 ? chain.lone_sweeps - 1 : leads ? 9 : 0;
    chain.machine.evaluate(chain.lone_sweeps > 0 ? for_results_ : blanket_->derived,
                           analysis::Extremes::impossible);
    if (chain.adaptation > 0) tune(chain);
  }

  /// By shrinking alone (Neal, 2003): the width is known. False if it stays.
  bool slice(double& log_density, stdlib::Random& random) {
    constexpr double width = 8;
    constexpr int most_shrinks = 60;
    const double level = log_density + std::log(random.uniform());
    double left = -width * random.uniform();
    double right = left + width;
    for (int shrink = 0; shrink < most_shrinks; ++shrink) {
      const double distance = left + (right - left) * random.uniform();
      for (std::size_t i = 0; i < space_.dimension(); ++i) trial_[i] = point_[i] + distance * axis_[i];
      if (const double there = space_.log_density(trial_.data()); there >= level && there < infinity) {
        log_density = there;
        point_.swap(trial_);
        return true;
      }
      (distance < 0 ? left : right) = distance;
    }
    return false;
  }

  /// In growing windows, the first of which also fit the form of pooled normals.
  void tune(mcmc::Chain& chain) {
    const bool tunes_pooling = !space_.pooled().empty() && 2 * window_end_ <= warmup_;
    if (tunes_pooling) space_.observe(point_.data(), chain.random);
    if (chain.adaptation < window_end_) return;
    if (tunes_pooling) {
      space_.retune();
      fit_.forget(space_.pooled());
    }
    fit_.finish(metric_, false);
    window_ += window_ / 2;
    window_end_ = window_end_ + 2 * window_ > warmup_ ? warmup_ : window_end_ + window_;
  }

  density::Space space_;
  std::shared_ptr<const analysis::Blanket> blanket_;
  std::vector<analysis::Slice> for_results_;
  std::uint64_t warmup_;
  Sluggishness watch_{space_.dimension()};
  bool is_needed_ = false;
  mcmc::Metric metric_{space_.dimension()};
  mcmc::MetricFit fit_{space_.dimension()};
  std::uint64_t window_ = 8;
  std::uint64_t window_end_;
  mcmc::Vector point_, gradient_, trial_, unit_, axis_;
};

}  // namespace

void plan_axis_slice(mcmc::Schedule& schedule, std::span<const analysis::Site> sites,
                     const density::Rewrites& rewrites, std::uint64_t warmup) {
  constexpr std::size_t most_sites = 2000;
  constexpr std::size_t most_work = 1'000'000;
  const analysis::Graph& graph = schedule.graph();
  if (sites.size() > most_sites || graph.code().work() > most_work || warmup < 40 ||
      std::ranges::any_of(
          sites, [&](analysis::Site site) { return graph.distribution(site).signature().discrete(); }) ||
      !density::is_continuous(graph, sites))
    return;
  std::optional<density::Chart> chart;
  try {
    chart.emplace(schedule, sites, rewrites, density::Chart::Use::heights);
  } catch (const Fault&) {
    return;  // the other updates need no chart, and find any fault of the model itself
  }
  if (!chart->space || chart->periodic || chart->space->dimension() == 0 ||
      chart->space->dimension() > mcmc::MetricFit::largest_dense)
    return;
  schedule.add(
      std::make_unique<AxisSlice>(*chart->space, schedule.blanket(sites), upkeep_of(graph, *chart).derived,
                                  warmup),
      schedule.names(sites),
      "also by slice sampling along their joint axes, if warm-up finds that the updates above mix slowly");
}

}  // namespace hunch::inference::gibbs
