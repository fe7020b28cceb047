// A random walk in several reals at once.
#include <algorithm>
#include "runtime/inference/metropolis/tuning.hpp"
#include "runtime/inference/metropolis/updates.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::inference::metropolis {
namespace {

/// Adaptive Metropolis (Haario, Saksman and Tamminen, 2001). The covariance comes from windows of warm-up
/// that grow, so that the way from the start is forgotten.
class BlockWalk final : public Copyable<BlockWalk> {
 public:
  BlockWalk(Schedule& schedule, std::span<const Site> sites) : blanket_(schedule.blanket(sites)) {
    const Graph& graph = schedule.graph();
    for (const Site site : sites) {
      // A bound that depends on other variables is left to the density.
      const Interval support =
          plan::fixed_support(graph.code().plan(), graph.instruction(site.instruction), site.element);
      const density::IntervalTransform transform(support.or_open());
      for (const std::uint32_t k : graph.free_components(site))
        variables_.push_back({graph.cell(graph.outcome(site)) + k, transform});
    }
    const std::size_t size = variables_.size();
    for (std::vector<double>* vector : {&x_, &y_, &proposal_, &mean_}) vector->resize(size);
    scatter_.resize(size * size);
  }

  void step(Chain& chain) override {
    const std::span<double> registers = chain.machine.registers();
    double here = chain.machine.evaluate(blanket_->all);
    for (std::size_t v = 0; v < y_.size(); ++v) {
      y_[v] = variables_[v].transform.unconstrain(x_[v] = registers[variables_[v].cell]);
      here += variables_[v].transform.log_jacobian(y_[v]);
    }
    if (!std::isfinite(here)) return;
    // As many steps as the walks of its variables take between them.
    for (std::size_t repeat = 0; repeat < y_.size() && !root_.empty(); ++repeat) {
      const double there = propose(chain);
      adapt_scale(scale_, there - here, block_tuning.acceptance, chain);
      if (!accepts(*this, chain, there - here)) continue;
      here = there;
      y_ = proposal_;
      for (std::size_t v = 0; v < y_.size(); ++v) x_[v] = registers[variables_[v].cell];
    }
    for (std::size_t v = 0; v < y_.size(); ++v) registers[variables_[v].cell] = x_[v];
    chain.machine.evaluate(blanket_->derived);
    if (chain.adaptation > 0) learn();
  }

 private:
  struct Variable {
    std::uint32_t cell;
    density::IntervalTransform transform;
  };

  double propose(Chain& chain) {
    const std::size_t size = y_.size();
    for (double& z : proposal_) z = scale_ * chain.random.normal();
    double log_jacobian = 0;
    for (std::size_t v = size; v-- > 0;) {
      proposal_[v] = y_[v] + simd::dot(&root_[v * size], proposal_.data(), v + 1);
      const density::IntervalTransform& transform = variables_[v].transform;
      const double x = chain.machine.registers()[variables_[v].cell] = transform.constrain(proposal_[v]);
      if (!transform.holds(x)) return -infinity;
      log_jacobian += transform.log_jacobian(proposal_[v]);
    }
    return log_jacobian + chain.attempt(blanket_->all, Extremes::impossible);
  }

  void learn() {
    const std::size_t size = y_.size();
    const auto count = static_cast<double>(++seen_);
    for (std::size_t v = 0; v < size; ++v) mean_[v] += (proposal_[v] = y_[v] - mean_[v]) / count;
    for (std::size_t k = 0; k < scatter_.size(); ++k)
      scatter_[k] += proposal_[k / size] * proposal_[k % size] * (1 - 1 / count);
    if (seen_ < window_) return;
    // A window has few draws for each entry, so its correlations are shrunk a little.
    for (std::size_t k = 0; k < scatter_.size(); ++k)
      scatter_[k] *=
          (k % (size + 1) == 0 ? 1 + block_tuning.shrinkage * static_cast<double>(size) / (count * count)
                               : 1) /
          count;
    if (stdlib::linear::factor({scatter_.data(), size, size}) == stdlib::linear::Factored::done) {
      root_ = scatter_;
      scale_ = block_tuning.step / std::sqrt(static_cast<double>(size));
    }
    std::ranges::fill(scatter_, 0);
    std::ranges::fill(mean_, 0);
    seen_ = 0;
    window_ += window_ / 2;
  }

  std::shared_ptr<const Blanket> blanket_;
  std::vector<Variable> variables_;
  std::vector<double> x_;
  std::vector<double> y_;
  std::vector<double> proposal_;
  std::vector<double> mean_;
  std::vector<double> scatter_;
  std::vector<double> root_;
  double scale_ = 1;
  std::size_t seen_ = 0;
  std::size_t window_ = block_tuning.first_window;
};

}  // namespace

UpdatePtr block_walk(Schedule& schedule, std::span<const Site> sites) {
  return std::make_unique<BlockWalk>(schedule, sites);
}

}  // namespace hunch::inference::metropolis
