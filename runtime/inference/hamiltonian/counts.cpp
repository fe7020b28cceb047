// The counts are summed over a window of their values, and yet nothing is cut off. While all lie in the
// window, a trajectory and a new draw of the counts leave the posterior within the window as it is. While one
// does not, Gibbs updates move the other sites. Either way a Gibbs update of the counts follows, which can
// cross the edge. So the window decides only how well the chain mixes, and warm-up widens it until the counts
// keep off its edge.
#include "runtime/inference/hamiltonian/counts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <mutex>

#include "runtime/density/derived.hpp"
#include "runtime/density/windows.hpp"
#include "runtime/inference/gibbs/planner.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/hamiltonian/update.hpp"

namespace hunch::inference::hamiltonian {
namespace {

struct WindowTuning {
  /// The window can grow in this part of warm-up; the rest tunes the trajectories for the last one.
  double growing_part = 0.6;
  /// The sweeps in which a chain comes from its start to the bulk of a window.
  std::uint64_t settling = 20;
  /// It grows once a count has lain in this top share of it in so many later sweeps.
  double edge = 1.0 / 3;
  int presses = 3;
  /// Past the edge the density falls steeply, and a long step that lands there would count as a divergence.
  double acceptance = 0.9;
};

constexpr WindowTuning window_tuning;

/// What the chains share of each window. The first chain that needs one compiles it.
class Windows {
 public:
  struct Window {
    density::Target target;
    std::vector<plan::Slice> derived;
    mcmc::UpdatePtr redraw;
  };

  Windows(const mcmc::Graph& graph, std::vector<std::uint32_t> widths, const density::Rewrites& rewrites,
          const Budget& budget)
      : graph_(graph), widths_(std::move(widths)), rewrites_(rewrites), budget_(budget.without_stop()) {}

  std::uint32_t width(std::size_t number) const { return widths_[number]; }

  /// Null if there is none so wide.
  const Window* at(std::size_t number) {
    const std::lock_guard lock(mutex_);
    while (made_.size() <= number && made_.size() < widths_.size()) {
      Window next{density::windowed_target(graph_, widths_[made_.size()], budget_, rewrites_)};
      if (next.target.density && next.target.block) {
        next.derived = density::derived_from(graph_, next.target).slices;
        next.redraw = gibbs::finite_draw(*next.target.block, graph_);
      }
      made_.push_back(std::move(next));
    }
    return number < made_.size() && made_[number].redraw ? &made_[number] : nullptr;
  }

 private:
  const mcmc::Graph& graph_;
  const std::vector<std::uint32_t> widths_;
  density::Rewrites rewrites_;
  Budget budget_;
  std::mutex mutex_;
  std::deque<Window> made_;
};

class CountsUpdate final : public mcmc::Update {
 public:
  struct Shared {
    std::shared_ptr<Windows> windows;
    std::vector<mcmc::Site> counts;
    std::vector<double> lowest;
    std::vector<mcmc::UpdatePtr> of_counts;
    std::vector<mcmc::UpdatePtr> of_others;
    Settings settings;
  };

  explicit CountsUpdate(std::shared_ptr<const Shared> shared) : shared_(std::move(shared)) {
    for (const mcmc::UpdatePtr& update : shared_->of_counts) of_counts_.push_back(update->copy());
    for (const mcmc::UpdatePtr& update : shared_->of_others) of_others_.push_back(update->copy());
    take_window(0, 0);
  }

  /// Chains copy it before their first step.
  mcmc::UpdatePtr copy() const override { return std::make_unique<CountsUpdate>(shared_); }

  void step(mcmc::Chain& chain) override {
    const std::uint64_t sweep = chain.adaptation;
    const bool may_grow = sweep > 0 && !is_last_ &&
                          static_cast<double>(sweep) <=
                              window_tuning.growing_part * static_cast<double>(shared_->settings.warmup);
    const bool moved = trajectory_ && (may_grow || highest(chain) < width()) && move_within(chain);
    // The zeros that the counts' own updates meet divide nothing where all their values are summed over.
    const std::optional<std::uint32_t> barrier = chain.barrier;
    if (!moved) step_all(of_others_, chain);
    step_all(of_counts_, chain);
    if (trajectory_) chain.barrier = barrier;
    chain.log_density = not_a_number;  // chains differ in their windows

    if (!may_grow) return;
    if (sweep > since_ + window_tuning.settling && highest(chain) >= (1 - window_tuning.edge) * width())
      ++presses_;
    if (!trajectory_ || presses_ >= window_tuning.presses) is_last_ = !take_window(number_ + 1, sweep);
  }

  /// Chains differ in their windows, and so in their densities.
  mcmc::Standing standing() override { return {.is_stuck = started_ && trajectory_->standing().is_stuck}; }

  void report(mcmc::Chain& chain, mcmc::Diagnostics& diagnostics) override {
    if (trajectory_) trajectory_->report(chain, diagnostics);
  }

  std::string listing() const override { return trajectory_->listing(); }

 private:
  static void step_all(std::span<const mcmc::UpdatePtr> updates, mcmc::Chain& chain) {
    for (const mcmc::UpdatePtr& update : updates) update->step(chain);
  }

  double width() const { return shared_->windows->width(number_); }

  /// How far any count lies above its first value.
  double highest(const mcmc::Chain& chain) const {
    double most = 0;
    for (std::size_t k = 0; k < shared_->counts.size(); ++k)
      most = std::max(most, *chain.outcome(shared_->counts[k]) - shared_->lowest[k]);
    return most;
  }

  /// Its trajectories have the rest of warm-up as their own.
  bool take_window(std::size_t number, std::uint64_t sweep) {
    const Windows::Window* window = shared_->windows->at(number);
    if (window == nullptr) return false;
    Settings settings = shared_->settings;
    settings.warmup -= sweep;
    trajectory_ = hamiltonian_update(window->target, window->derived, settings);
    redraw_ = window->redraw->copy();
    number_ = number;
    since_ = sweep;
    presses_ = 0;
    started_ = false;
    return true;
  }

  /// False if trajectories find no start, since nothing in the window is possible.
  bool move_within(mcmc::Chain& chain) {
    const std::span<double> registers = chain.machine.registers();
    const std::vector<double> before =
        started_ ? std::vector<double>() : std::vector(registers.begin(), registers.end());
    const std::uint64_t sweep = chain.adaptation;
    if (sweep > 0) chain.adaptation -= since_;
    try {
      trajectory_->step(chain);
      redraw_->step(chain);
      started_ = true;
    } catch (const Fault&) {
      if (started_) throw;
      std::ranges::copy(before, registers.begin());
      trajectory_ = nullptr;
    }
    chain.adaptation = sweep;
    return started_;
  }

  std::shared_ptr<const Shared> shared_;
  std::vector<mcmc::UpdatePtr> of_counts_;
  std::vector<mcmc::UpdatePtr> of_others_;
  mcmc::UpdatePtr trajectory_;
  mcmc::UpdatePtr redraw_;
  /// The window, and the sweep after which it was taken.
  std::size_t number_ = 0;
  std::uint64_t since_ = 0;
  int presses_ = 0;
  bool started_ = false;
  bool is_last_ = false;
};

}  // namespace

bool plan_with_counts(mcmc::Schedule& schedule, const density::Rewrites& rewrites, const Settings& settings) {
  const mcmc::Graph& graph = schedule.graph();
  std::vector<std::uint32_t> widths =
      rewrites.sum_out ? density::windows_for(graph) : std::vector<std::uint32_t>();
  if (widths.empty()) return false;
  auto shared = std::make_shared<CountsUpdate::Shared>();
  shared->windows = std::make_shared<Windows>(graph, std::move(widths), rewrites, schedule.budget());
  const Windows::Window* first = shared->windows->at(0);
  if (first == nullptr) return false;
  for (const std::string& subject : first->target.differenced)
    schedule.add_caveat(fmt::format("the derivative of {} comes from central differences", subject));
  shared->settings = settings;
  shared->settings.acceptance = settings.acceptance.value_or(window_tuning.acceptance);
  shared->counts = density::counts_in(graph);
  for (const mcmc::Site site : shared->counts)
    shared->lowest.push_back(density::summed_range(graph, site, 1)->lower);
  gibbs::plan_gibbs(schedule, shared->counts, true);
  shared->of_counts = schedule.take_updates();
  const std::set<mcmc::Site> counts(shared->counts.begin(), shared->counts.end());
  std::vector<mcmc::Site> others = graph.sites();
  std::erase_if(others, [&](mcmc::Site site) { return counts.contains(site); });
  gibbs::plan_gibbs(schedule, others, true);
  shared->of_others = schedule.take_updates();
  schedule.add(
      std::make_unique<CountsUpdate>(std::move(shared)), schedule.names(graph.sites()),
      "along trajectories, with the counts summed over a window that warm-up widens; by Gibbs updates "
      "while a count lies beyond it");
  return true;
}

}  // namespace hunch::inference::hamiltonian
