// The cross-entropy method: draw from the proposal, and move its params to the weighted maximum of its
// likelihood. A rare event is approached through less rare ones, and very uneven weights through a power of
// them.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "compiler/passes/definitions.hpp"
#include "compiler/passes/pipeline.hpp"
#include "runtime/inference/learning/params.hpp"
#include "runtime/inference/learning/proposals.hpp"
#include "runtime/inference/learning/tuning.hpp"
#include "runtime/posterior/weights.hpp"

namespace hunch::inference::learning {
namespace {

bool is_proposal_score(const plan::Instruction& i) {
  return i.is<plan::Score>() && i.as<plan::Score>()->of == plan::Score::Of::proposal;
}

/// A param that the model itself uses would change the answer.
std::vector<plan::Operand> proposal_params(const Plan& plan) {
  std::vector<plan::Operand> params = params_in(plan);
  std::erase_if(params, [&](const plan::Operand& param) {
    const std::vector<bool> reached =
        reached_from(plan, {&param, 1}, [](const plan::Instruction& i) { return !plan::is_site(i); });
    const auto in_model = [](const plan::Instruction& i) {
      return plan::is_term(i) && !is_proposal_score(i) &&
             !(i.is<plan::Draw>() && i.as<plan::Draw>()->name == passes::proposal_name);
    };
    return first_reader(plan, reached, is_proposal_score) == nullptr ||
           first_reader(plan, reached, in_model) != nullptr;
  });
  return params;
}

/// How far a run is from an event that is made of comparisons: above 0 where it holds.
double margin(const Learner& learner, const passes::Definitions& definitions, plan::Operand event,
              std::size_t lane, int depth = 0) {
  const plan::Instruction* source = depth < 20 ? definitions.as<plan::Map>(event) : nullptr;
  using stdlib::Operation;
  const auto operand = [&](std::size_t k) {
    return source->operands[k].from(event.offset - source->result.offset);
  };
  const auto side = [&](std::size_t k) { return margin(learner, definitions, operand(k), lane, depth + 1); };
  switch (source != nullptr ? operation_of(*source) : Operation::other) {
    case Operation::greater: return learner.at(operand(0), lane) - learner.at(operand(1), lane);
    case Operation::less: return learner.at(operand(1), lane) - learner.at(operand(0), lane);
    case Operation::logical_and: return std::min(side(0), side(1));
    case Operation::logical_or: return std::max(side(0), side(1));
    case Operation::logical_not: return -side(0);
    case Operation::select: return std::max(std::min(side(0), side(1)), std::min(-side(0), side(2)));
    default: return learner.at(event, lane) != 0 ? infinity : -infinity;
  }
}

/// Broyden, Fletcher, Goldfarb and Shanno's method. `f(x, gradient)` is NaN where x is not valid.
void maximise(std::span<double> x,
              const std::function<double(std::span<const double>, std::vector<double>&)>& f) {
  const std::size_t n = x.size();
  std::vector<double> gradient(n), next(n), next_gradient(n), step(n), bent(n), inverse(n * n);
  for (std::size_t i = 0; i < n; ++i) inverse[i * (n + 1)] = 1;
  double value = f(x, gradient);
  for (int iteration = 0; iteration < 60; ++iteration) {
    for (std::size_t i = 0; i < n; ++i) step[i] = simd::dot(&inverse[i * n], gradient.data(), n);
    double next_value = not_a_number;
    for (int halving = 0; halving < 60; ++halving) {
      std::ranges::transform(x, step, next.begin(), std::plus());
      next_value = f(next, next_gradient);
      if (next_value >= value + 0.1 * simd::dot(step.data(), gradient.data(), n)) break;
      for (double& part : step) part /= 2;
    }
    if (!(next_value > value && next_value < infinity)) return;
    std::ranges::copy(next, x.begin());
    if (next_value - std::exchange(value, next_value) < 1e-9) return;
    std::ranges::transform(gradient, next_gradient, next.begin(), std::minus());
    gradient.swap(next_gradient);
    const double overlap = simd::dot(step.data(), next.data(), n);
    for (std::size_t i = 0; i < n; ++i) bent[i] = simd::dot(&inverse[i * n], next.data(), n);
    const double curvature = 1 + simd::dot(next.data(), bent.data(), n) / overlap;
    for (std::size_t k = 0; k < n * n && overlap > 0; ++k)
      inverse[k] +=
          (curvature * step[k / n] * step[k % n] - bent[k / n] * step[k % n] - step[k / n] * bent[k % n]) /
          overlap;
  }
}

class CrossEntropy {
 public:
  CrossEntropy(const Plan& plan, std::optional<std::size_t> output, const Job& job)
      : learner(plan, proposal_params(plan), job.budget),
        job_(job),
        random_(job.seed, ~std::uint64_t{3}),
        definitions_(learner.plan().main.instructions),
        target_(output ? &learner.plan().outputs[*output] : nullptr),
        density_(compiled()) {}

  /// Whether the draws were those of the true target.
  bool round() {
    draw();
    const auto is_live = [](double log_weight) { return log_weight > -infinity; };
    const bool is_event = target_ != nullptr && target_->type.kind == Kind::boolean;
    const bool relaxed = is_event &&
                         cross_entropy_tuning.elite_part * std::ranges::count_if(log_weights_, is_live) <
                             std::ssize(log_weights_) &&
                         relax();
    const auto live = static_cast<double>(std::ranges::count_if(log_weights_, is_live));
    if (live == 0) return false;
    const double power =
        posterior::power_for(log_weights_, std::min(live / 2, cross_entropy_tuning.effective_draws));
    std::vector<double> weights(draws);
    posterior::to_weights(log_weights_, weights.data(), power);
    std::vector<std::uint32_t> chosen(draws / 4);
    posterior::resample(weights, random_.uniform(), chosen);
    const std::size_t width = rows_.size() / draws;
    maximise(learner.values(), [&](std::span<const double> values, std::vector<double>& gradient) {
      job_.budget.poll();
      double* const inputs = std::ranges::copy(values, density_.inputs()).out;
      const double share = 1 / static_cast<double>(chosen.size());
      double total = 0;
      std::ranges::fill(gradient, 0);
      for (const std::uint32_t row : chosen) {
        std::copy_n(&rows_[row * width], width, inputs);
        density_.run();
        total += share * *density_.output(0);
        simd::add_product({density_.output(1), true}, {&share, false}, gradient.data(), gradient.size());
      }
      return total;
    });
    return power == 1 && !relaxed;
  }

  Learner learner;

 private:
  static constexpr std::size_t draws = 32 * Learner::lanes;

  autodiff::Evaluator compiled() {
    engine::Tracer tracer(learner.plan(), job_.budget);
    stdlib::Symbol total = 0;
    learner.trace(
        tracer, [](auto&... /*site*/) {},
        [&](const plan::Instruction& instruction, const stdlib::Symbol& log_weight) {
          if (is_proposal_score(instruction)) total = total + log_weight;
        });
    return learner.compile({&total, 1});
  }

  void draw() {
    for (std::vector<double>* all : {&rows_, &log_weights_, &plain_weights_, &margins_}) all->clear();
    while (log_weights_.size() < draws) {
      job_.budget.poll();
      learner.machine.simulate(random_, Learner::lanes);
      for (std::size_t lane = 0; lane < Learner::lanes; ++lane) {
        learner.append_draws(lane, rows_);
        const bool counts = learner.machine.log_weights()[lane] > -infinity &&
                            (target_ == nullptr || !target_->given || learner.at(*target_->given, lane) != 0);
        const double log_weight =
            plain_weights_.emplace_back(counts ? learner.machine.log_weights()[lane] : -infinity);
        const double size = target_ != nullptr && counts ? std::abs(learner.at(target_->value, lane)) : 1;
        log_weights_.push_back(std::isfinite(size) ? log_weight + std::log(size) : -infinity);
        margins_.push_back(target_ != nullptr && counts ? margin(learner, definitions_, target_->value, lane)
                                                        : -infinity);
      }
    }
  }

  /// Takes the event to hold in the runs that come closest.
  bool relax() {
    std::vector<double> sorted = margins_;
    const auto elite = sorted.begin() + std::ssize(sorted) / cross_entropy_tuning.elite_part;
    std::nth_element(sorted.begin(), elite, sorted.end(), std::greater());
    const double level = *elite;
    for (std::size_t i = 0; i < draws && std::isfinite(level); ++i)
      log_weights_[i] = margins_[i] >= level ? plain_weights_[i] : -infinity;
    return std::isfinite(level);
  }

  const Job& job_;
  stdlib::Random random_;
  passes::Definitions definitions_;
  const plan::Output* target_;
  autodiff::Evaluator density_;
  // Of the last round.
  std::vector<double> rows_;
  std::vector<double> log_weights_;
  std::vector<double> plain_weights_;
  std::vector<double> margins_;
};

}  // namespace

bool has_proposal_params(const Plan& plan) { return !proposal_params(plan).empty(); }

void learn_proposal(Plan& plan, std::optional<std::size_t> output, forward::Settings& settings,
                    const Job& job) {
  passes::run(plan, {passes::Pass::prune});
  CrossEntropy method(plan, output, job);
  int sound = 0;
  for (int round = 0; round < cross_entropy_tuning.most_rounds && sound < cross_entropy_tuning.sound_rounds;
       ++round)
    sound += method.round() ? 1 : 0;
  settings.notes.push_back(fmt::format("learned the proposal for {}: {}",
                                       output ? "'" + plan.outputs[*output].name + "'" : "the posterior",
                                       method.learner.describe()));
  if (sound < cross_entropy_tuning.sound_rounds)
    settings.warnings.push_back(
        {"not_converged", fmt::format("the proposal, with {}, did not come close to its target; start its "
                                      "params nearer, or give it more freedom",
                                      method.learner.describe())});
  method.learner.store(plan);
}

}  // namespace hunch::inference::learning
