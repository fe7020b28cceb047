// The stages of tempering: reweighting, resampling and moves.
#include "runtime/inference/particles/tempered.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/inference/particles/tuning.hpp"
#include "runtime/posterior/underflows.hpp"
#include "runtime/posterior/weights.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::inference::particles {
namespace {

using Extremes = engine::Machine::Extremes;
using Lanes = std::vector<double>;

/// For each instruction, whether evidence depends on it.
std::vector<bool> feeds_evidence(const plan::Plan& plan) {
  std::vector<bool> needed(plan.register_sizes.size());
  std::vector<bool> feeds(plan.main.instructions.size());
  for (std::size_t i = feeds.size(); i-- > 0;) {
    const plan::Instruction& instruction = plan.main.instructions[i];
    feeds[i] = (instruction.result.width > 0 && needed[instruction.result.reg]) ||
               plan::find(plan, {&instruction, 1}, plan::is_evidence) != nullptr;
    for (const plan::Operand& operand : instruction.operands) {
      if (feeds[i] && !operand.is_fixed()) needed[operand.reg] = true;
    }
  }
  return feeds;
}

}  // namespace

class Tempered::Run {
 public:
  Run(const Tempered& of, Island& island, std::span<const double> evidence, const Budget& budget)
      : of_(of),
        island_(island),
        n_(island.size),
        machine_(of.code_, evidence, n_, budget),
        state_(rows(of.state_.size())),
        prior_(n_),
        likelihood_(n_),
        new_prior_(n_),
        new_likelihood_(n_),
        ratio_(n_),
        spare_(n_),
        held_(n_),
        free_(rows(of.transforms_.size())),
        white_(rows(free_.size())),
        proposal_(rows(free_.size())),
        noise_(rows(free_.size())) {}

  /// With a route it follows that; else it returns the one that it found.
  Route run(const Route& given) {
    machine_.start(engine::Drawing{&island_.random}, n_);
    for (const plan::Instruction* instruction : of_.core_) {
      machine_.execute(*instruction);
      if (island_.fatal.file == Span::nowhere && simd::largest(machine_.log_weights(), n_) == -infinity)
        island_.fatal = instruction->where;
    }
    std::copy_n(machine_.log_weights(), n_, likelihood_.begin());
    for (std::size_t k = 0; k < state_.size(); ++k)
      std::copy_n(machine_.values(of_.state_[k]), n_, state_[k].begin());
    for (const Stage& stage : given) {
      if (stage.step == 0 || !advance(stage.step)) break;
      move(stage);
    }
    Route found;
    for (std::optional<double> step = given.empty() ? next_step() : std::nullopt; step; step = next_step()) {
      if (found.size() == most_stages)
        throw Fault({}, "the particles do not reach the posterior in 10000 steps of tempering",
                    "lower the option 'threshold', or use nuts");
      advance(*step);
      found.push_back(explore({*step}));
    }
    if (power_ > 0) {
      put(state_);
      weigh({}, false);
    }
    for (std::size_t i = 0; i < n_; ++i) machine_.log_weights()[i] = (1 - power_) * likelihood_[i];
    machine_.set_mode(engine::Drawing{&island_.random});
    for (const plan::Instruction* instruction : of_.tail_) machine_.execute(*instruction);
    island_.take_results(machine_, of_.plan());
    if (island_.random.underflows() > 0) weigh_underflows();
    return found;
  }

 private:
  using Outcome = std::pair<const plan::Instruction*, std::uint32_t>;
  static constexpr std::size_t most_stages = 10'000;

  /// Gigabytes of fresh memory take seconds.
  std::vector<Lanes> rows(std::size_t count) const {
    std::vector<Lanes> all(count);
    for (Lanes& row : all) {
      machine_.poll();
      row.resize(n_);
    }
    return all;
  }

  void weigh_underflows() {
    posterior::to_weights(island_.log_weights, spare_.data());
    const double total = simd::sum(spare_.data(), n_);
    for (const plan::Instruction& instruction : of_.code_.instructions()) {
      std::ranges::fill(ratio_, 0);
      for (std::uint32_t e = 0; instruction.is<plan::Draw>() && e < instruction.count; ++e) {
        const Interval support = posterior::open_support(of_.plan(), instruction, e);
        const double* values = machine_.values(instruction.result.from(e));
        for (std::size_t i = 0; i < instruction.result.width * n_; ++i) {
          if (posterior::is_at_edge(values[i], support)) ratio_[i % n_] = 1;
        }
      }
      island_.underflows.push_back(total > 0 ? simd::dot(ratio_.data(), spare_.data(), n_) / total : 0);
    }
  }

  /// Nothing if the rest of the way is short enough for the weights alone.
  std::optional<double> next_step() const {
    const auto live = static_cast<double>(
        std::ranges::count_if(likelihood_, [](double value) { return value > -infinity; }));
    const double rest = 1 - power_;
    const double step = posterior::power_for(
        likelihood_, std::min(of_.threshold_, tempering_tuning.highest_threshold) * live, rest);
    if (step == rest && (live >= of_.threshold_ * static_cast<double>(n_) || live == 0)) return std::nullopt;
    return std::min(step, 0.999 * rest);
  }

  /// Raises the power, and resamples. False if no particle is possible.
  bool advance(double step) {
    if (simd::largest(likelihood_.data(), n_) == -infinity) return false;
    island_.log_scale += posterior::to_weights(likelihood_, spare_.data(), step).log_mean;
    power_ += step;
    std::vector<std::uint32_t> ancestors(n_);
    posterior::resample(spare_, island_.random.uniform(), ancestors);
    const auto follow = [&](Lanes& lanes) {
      std::ranges::transform(ancestors, spare_.begin(),
                             [&](std::uint32_t ancestor) { return lanes[ancestor]; });
      lanes.swap(spare_);
    };
    std::ranges::for_each(state_, follow);
    follow(likelihood_);
    return true;
  }

  void put(std::span<const Lanes> values) {
    for (std::size_t k = 0; k < values.size(); ++k)
      std::ranges::copy(values[k], machine_.values(of_.state_[k]));
  }

  /// Sets the new prior and likelihood, at the values in the machine. The prior leaves one outcome out, which
  /// it may draw.
  void weigh(Outcome skipped, bool draws) {
    machine_.start(engine::Weighing(), n_, Extremes::impossible);
    const double* total = machine_.log_weights();
    std::ranges::fill(new_prior_, 0);
    for (const plan::Instruction* instruction : of_.core_) {
      if (!plan::is_site(*instruction)) {
        machine_.execute(*instruction);
        continue;
      }
      simd::apply(simd::Binary::subtract, {new_prior_.data(), true}, {total, true}, new_prior_.data(), n_);
      for (std::uint32_t e = 0; e < instruction->count; ++e) {
        if (e % 16 == 0) machine_.poll();
        const bool is_skipped = Outcome(instruction, e) == skipped;
        machine_.set_mode(is_skipped ? engine::Mode(engine::Drawing{&island_.random}) : engine::Weighing());
        if (!is_skipped || draws) machine_.execute(*instruction, e, 1);
      }
      simd::apply(simd::Binary::add, {new_prior_.data(), true}, {total, true}, new_prior_.data(), n_);
    }
    simd::apply(simd::Binary::subtract, {total, true}, {new_prior_.data(), true}, new_likelihood_.data(), n_);
  }

  /// `ratio_` comes with the proposal's part of the log ratio, and leaves as 1 where the new values were
  /// taken. NaN is refused.
  double decide() {
    island_.random.uniform(spare_.data(), n_);
    simd::apply(simd::Unary::log, {spare_.data(), true}, spare_.data(), n_);
    for (std::size_t i = 0; i < n_; ++i)
      ratio_[i] =
          spare_[i] < ratio_[i] + new_prior_[i] - prior_[i] + power_ * (new_likelihood_[i] - likelihood_[i])
              ? 1
              : 0;
    take(prior_, new_prior_.data());
    take(likelihood_, new_likelihood_.data());
    for (std::size_t k = 0; k < state_.size(); ++k) take(state_[k], machine_.values(of_.state_[k]));
    return simd::sum(ratio_.data(), n_) / static_cast<double>(n_);
  }

  void take(Lanes& old, const double* fresh) const {
    simd::select({ratio_.data(), true}, {fresh, true}, {old.data(), true}, old.data(), n_);
  }

  void redraw(Outcome outcome) {
    put(state_);
    weigh(outcome, false);
    prior_ = new_prior_;
    weigh(outcome, true);
    std::ranges::fill(ratio_, 0);
    decide();
  }

  void redraw_all() {
    for (int sweep = 0; sweep < tempering_tuning.redraw_sweeps; ++sweep) {
      for (const auto& outcome : of_.redrawn_) redraw(outcome);
    }
  }

  /// Weighs the particles on the free scale. One that was rounded to the edge of its support stands for all
  /// that lie beyond the doubles, so no walk may leave such a value or come to one.
  void unconstrain() {
    put(state_);
    weigh({}, false);
    prior_ = new_prior_;
    std::ranges::fill(held_, 0);
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const density::IntervalTransform& transform = of_.transforms_[k];
      for (std::size_t i = 0; i < n_; ++i) {
        free_[k][i] = std::clamp(transform.unconstrain(state_[k][i]), -1e300, 1e300);
        prior_[i] += transform.log_jacobian(free_[k][i]);
        if (transform.at_edge(state_[k][i])) held_[i] = -infinity;
      }
    }
  }

  /// The mean and the Cholesky factor of the particles on the free scale.
  void fit(Stage& stage) {
    const std::size_t size = free_.size();
    stage.centre.resize(size);
    for (std::size_t k = 0; k < size; ++k)
      stage.centre[k] = simd::sum(free_[k].data(), n_) / static_cast<double>(n_);
    centre(stage);
    const auto covariance = [&](std::size_t j, std::size_t k) {
      const double product = simd::dot(white_[j].data(), white_[k].data(), n_) / static_cast<double>(n_);
      return j != k ? product
                    : std::clamp(product * (1 + 1e-9), 1e-18 * (1e-200 + stage.centre[k] * stage.centre[k]),
                                 1e300);
    };
    std::vector<double>& root = stage.root;
    if (size > 1 && size <= tempering_tuning.largest_dense && 8 * size < n_) {
      root.resize(size * size);
      for (std::size_t k = 0; k < size; ++k) {
        machine_.poll();
        for (std::size_t j = 0; j <= k; ++j) root[k * size + j] = root[j * size + k] = covariance(j, k);
      }
      if (stdlib::linear::factor({root.data(), size, size}) == stdlib::linear::Factored::done) return;
    }
    root = std::vector<double>(size);
    for (std::size_t k = 0; k < size; ++k) root[k] = std::sqrt(covariance(k, k));
  }

  void centre(const Stage& stage) {
    for (std::size_t k = 0; k < free_.size(); ++k)
      simd::apply(simd::Binary::subtract, {free_[k].data(), true}, {&stage.centre[k], false},
                  white_[k].data(), n_);
  }

  /// The entries of row k of the factor that end at its diagonal.
  static std::span<const double> row_of(const Stage& stage, std::size_t k) {
    const std::size_t size = stage.centre.size();
    return stage.root.size() == size ? std::span(&stage.root[k], 1) : std::span(&stage.root[k * size], k + 1);
  }

  /// The place of the particles under the fit.
  void whiten(const Stage& stage) {
    centre(stage);
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const std::span<const double> row = row_of(stage, k);
      for (std::size_t j = 0; j + 1 < row.size(); ++j) add_multiple(white_[k], -row[j], white_[j]);
      simd::apply(simd::Binary::divide, {white_[k].data(), true}, {&row.back(), false}, white_[k].data(), n_);
    }
  }

  void add_multiple(Lanes& to, double factor, const Lanes& x) const {
    if (factor != 0) simd::add_product({&factor, false}, {x.data(), true}, to.data(), n_);
  }

  /// Moves the particles until they have come far enough, and notes how.
  Stage explore(Stage stage) {
    redraw_all();
    if (free_.empty()) return stage;
    unconstrain();
    fit(stage);
    whiten(stage);
    double travelled = 0;
    for (std::size_t step = 0;
         step < tempering_tuning.most_steps && travelled < tempering_tuning.wanted_distance; ++step) {
      const bool towards_fit = step % 2 == 0;
      double& size = step_sizes_.at(step % 2);
      const double rate = walk(stage, stage.sizes.emplace_back(size), towards_fit);
      travelled += rate * (towards_fit ? 2 - 2 * std::sqrt(1 - size * size) : size * size);
      size = std::min(size * std::exp(tempering_tuning.gain * (rate - tempering_tuning.acceptance)),
                      towards_fit ? 1.0 : tempering_tuning.largest_step);
    }
    return stage;
  }

  void move(const Stage& stage) {
    redraw_all();
    if (free_.empty()) return;
    unconstrain();
    whiten(stage);
    for (std::size_t step = 0; step < stage.sizes.size(); ++step)
      walk(stage, stage.sizes[step], step % 2 == 0);
  }

  /// A step of a random walk, or one that keeps the normal fit as it is. Returns the share that took it.
  double walk(const Stage& stage, double size, bool towards_fit) {
    propose(stage, towards_fit ? std::sqrt(1 - size * size) : 1, size, towards_fit);
    const double rate = decide();
    for (std::size_t k = 0; k < free_.size(); ++k) take(white_[k], noise_[k].data());
    return rate;
  }

  void propose(const Stage& stage, double kept, double step, bool towards_fit) {
    const std::size_t size = free_.size();
    ratio_ = held_;
    for (std::size_t k = 0; k < size; ++k) {
      if (k % 16 == 15) machine_.poll();
      island_.random.normal(noise_[k].data(), n_);
      for (std::size_t i = 0; i < n_; ++i) {
        const double z = noise_[k][i] = kept * white_[k][i] + step * noise_[k][i];
        ratio_[i] += towards_fit ? 0.5 * (z * z - white_[k][i] * white_[k][i]) : 0;
      }
      std::ranges::fill(free_[k], stage.centre[k]);
      const std::span<const double> row = row_of(stage, k);
      for (std::size_t j = 0; j < row.size(); ++j)
        add_multiple(free_[k], row[j], noise_[k + 1 - row.size() + j]);
      std::ranges::transform(free_[k], proposal_[k].begin(),
                             [&](double y) { return of_.transforms_[k].constrain(y); });
      for (std::size_t i = 0; i < n_; ++i) {
        if (of_.transforms_[k].holds(proposal_[k][i]) && !of_.transforms_[k].at_edge(proposal_[k][i]))
          continue;
        proposal_[k][i] = state_[k][i];
        ratio_[i] = -infinity;
      }
    }
    put(proposal_);
    weigh({}, false);
    for (std::size_t k = 0; k < size; ++k)
      std::ranges::transform(new_prior_, free_[k], new_prior_.begin(),
                             [&](double sum, double y) { return sum + of_.transforms_[k].log_jacobian(y); });
  }

  const Tempered& of_;
  Island& island_;
  std::size_t n_;
  engine::Machine machine_;
  double power_ = 0;
  std::vector<Lanes> state_;
  /// Log densities. During a walk, the prior is that of the free scale.
  Lanes prior_, likelihood_, new_prior_, new_likelihood_;
  Lanes ratio_, spare_;
  /// -∞ for the particles that cannot walk, and else 0.
  Lanes held_;
  // Of the reals that walk.
  std::vector<Lanes> free_, white_, proposal_, noise_;
  std::array<double, 2> step_sizes_{1, 0.5};
};

std::optional<Fault> Tempered::refusal(const plan::Plan& plan) {
  const std::vector<bool> feeds = feeds_evidence(plan);
  for (std::size_t i = 0; i < feeds.size(); ++i) {
    const plan::Instruction& instruction = plan.main.instructions[i];
    const plan::Instruction* site = feeds[i] ? plan::find(plan, {&instruction, 1}, plan::is_site) : nullptr;
    if (site != nullptr && (site != &instruction || site->is<plan::Complete>()))
      return Fault(site->where,
                   "smc can temper only a fixed set of variables, each observed whole or not at all",
                   "set the option 'temper' to false");
  }
  return std::nullopt;
}

Tempered::Tempered(plan::Plan plan, double threshold)
    : code_(std::move(plan), engine::Code::Storage::kept), threshold_(threshold) {
  const std::vector<bool> feeds = feeds_evidence(code_.plan());
  std::vector<plan::Operand> others;
  for (std::size_t i = 0; i < feeds.size(); ++i) {
    const plan::Instruction& instruction = code_.instructions()[i];
    (feeds[i] ? core_ : tail_).push_back(&instruction);
    for (std::uint32_t e = 0; feeds[i] && plan::is_site(instruction) && e < instruction.count; ++e) {
      const stdlib::Signature& signature = plan::distribution_of(instruction)->signature();
      const bool walks = !signature.discrete() && signature.geometry == stdlib::Geometry::interval;
      if (!walks) redrawn_.emplace_back(&instruction, e);
      const Interval support = plan::fixed_support(code_.plan(), instruction, e);
      for (std::uint32_t k = 0; k < instruction.result.width; ++k) {
        (walks ? state_ : others)
            .push_back({instruction.result.reg, instruction.result.from(e).offset + k, 1});
        if (walks) transforms_.emplace_back(support.or_open());
      }
    }
  }
  state_.insert(state_.end(), others.begin(), others.end());
}

Tempered::Route Tempered::scout(std::size_t island_size, std::uint64_t seed, std::span<const double> evidence,
                                const Budget& budget) const {
  const std::size_t for_fit = transforms_.size() > tempering_tuning.largest_dense
                                  ? 0
                                  : tempering_tuning.scouts_per_dimension * transforms_.size();
  Island scouts{std::clamp(for_fit, island_size, tempering_tuning.most_scout_islands * island_size),
                {seed, ~std::uint64_t{5}}};
  Route route = Run(*this, scouts, evidence, budget).run({});
  // A stage of no length stands for weights alone.
  if (route.empty() && std::ranges::max(scouts.log_weights) > -infinity) route.push_back({0});
  return route;
}

void Tempered::run(Island& island, const Route& route, std::span<const double> evidence,
                   const Budget& budget) const {
  Run(*this, island, evidence, budget).run(route);
}

}  // namespace hunch::inference::particles
