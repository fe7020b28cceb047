// Stochastic gradient descent on E[f]. Its gradient is E[∇f + (f - E f) ∇log p], where ∇f follows the draws
// that are reparameterised, and p is the density of the other draws and of the evidence.
#include <fmt/core.h>

#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "compiler/plan/arithmetic.hpp"
#include "runtime/analysis/continuity.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"
#include "runtime/inference/learning/params.hpp"
#include "runtime/posterior/weights.hpp"

namespace hunch::inference::sgd {
namespace {

using learning::Learner;
using stdlib::Blocks;
using stdlib::Symbol;

bool has_path(const plan::Instruction& site) {
  const stdlib::Signature& signature = plan::distribution_of(site)->signature();
  return site.is<plan::Draw>() && (traits_of(site).is_normal() ||
                                   (!signature.discrete() && signature.has_cdf &&
                                    signature.geometry == stdlib::Geometry::interval && !signature.periodic));
}

/// A jump has no slope to show it, and a draw under a random branch is not traced.
const plan::Instruction* first_jump(const Plan& plan, const std::vector<bool>& reached) {
  const auto moves = [&](plan::Operand operand) { return !operand.is_fixed() && reached[operand.reg]; };
  return learning::first_reader(plan, reached, [&](const plan::Instruction& i) {
    return analysis::can_jump(plan, i, moves) ||
           (plan::is_control(i) && plan::find(plan, {&i, 1}, plan::is_site) != nullptr);
  });
}

/// Why an estimator would be biased.
std::optional<Fault> flaw(const Plan& plan, bool pathwise) {
  const std::vector<bool> reached = learning::reached_from(
      plan, learning::params_in(plan),
      [&](const plan::Instruction& i) { return !plan::is_site(i) || (pathwise && has_path(i)); });
  if (const plan::Instruction* jump = first_jump(plan, reached))
    return Fault(jump->where,
                 pathwise ? "the pathwise gradient cannot follow a param through this jump or random branch"
                          : "sgd cannot follow a param through this jump or random branch");
  const plan::Instruction* edged = learning::first_reader(plan, reached, [&](const plan::Instruction& i) {
    return i.is<plan::Draw>() && !(pathwise && has_path(i)) && analysis::has_moving_bounds(plan, i);
  });
  if (edged != nullptr)
    return Fault(edged->where, "the score-function gradient needs a support that no param moves");
  return std::nullopt;
}

/// With the terms of the objective as its only outputs.
Plan with_objective(Plan plan) {
  plan.outputs.clear();
  for (const plan::Operand& term : plan.bound->objective)
    plan.outputs.push_back({"the objective", {}, {}, term});
  passes::run(plan, {passes::Pass::prune});
  return plan;
}

bool goes_by_path(const Plan& plan, const Options& options) {
  return options.find("pathwise") ? options.count("pathwise", 0) != 0 : !flaw(plan, true);
}

std::optional<Fault> refusal(const Plan& whole, const Options& options) {
  const Span where = whole.bound->program->method ? whole.bound->program->method->where : Span();
  if (whole.bound->objective.empty()) return Fault(where, "sgd needs a 'minimize' statement");
  const Plan plan = with_objective(whole);
  if (learning::params_in(plan).empty())
    return Fault(where, "sgd needs a 'param' that the objective depends on");
  const std::optional<Fault> improper = analysis::refuse_improper(plan, "sgd");
  return improper ? improper : flaw(plan, goes_by_path(plan, options));
}

/// The drawn value, with the slope that it has if its noise stays as it is: in general -∂F/∂θ over the
/// density.
Symbol on_its_path(const plan::Instruction& draw, const Symbol& drawn, std::span<const Blocks> arguments) {
  const Blocks x{drawn, draw.count, draw.result.width};
  if (traits_of(draw).is_normal()) {
    const Blocks root = arguments[1].as_square();
    const Blocks noise = solve_lower(root, x - arguments[0]);
    return with_partial(
        drawn,
        expanded((arguments[0] + product(root, noise.with(with_partials(noise.values, {})))).spread(x.count),
                 drawn.size()),
        1);
  }
  // No draw lies so far out that the log of its cdf rounds to 0.
  return with_partials(
      drawn, std::array{plan::distribution_of(draw)->at_fixed_cdf(stdlib::Tail::lower, x, arguments)});
}

/// Estimates of the gradient, from a batch of runs.
class Estimator {
 public:
  Estimator(const Plan& plan, bool pathwise, std::size_t batch, const Job& job)
      : learner(plan, learning::params_in(plan), job.budget),
        gradient(learner.values().size()),
        batch_(batch),
        random_(job.seed, 0),
        terms_(compiled(pathwise, job.budget)) {}

  /// False if it is not finite.
  bool estimate() {
    const std::size_t n = gradient.size();
    for (std::vector<double>* all : {&rows_, &weights_}) all->clear();
    while (weights_.size() < batch_) {
      const std::size_t lanes = std::min(Learner::lanes, batch_ - weights_.size());
      learner.machine.simulate(random_, lanes);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        inputs_.assign(learner.values().begin(), learner.values().end());
        learner.append_draws(lane, inputs_);
        std::ranges::copy(inputs_, terms_.inputs());
        terms_.run();
        weights_.push_back(learner.machine.log_weights()[lane]);
        rows_.push_back(*terms_.output(0));
        for (const std::size_t which : {2, 3})
          rows_.insert(rows_.end(), terms_.output(which), terms_.output(which) + n);
      }
    }
    effective_size = posterior::to_weights(weights_, weights_.data()).effective_size;
    const double total = simd::sum(weights_.data(), batch_);
    objective = 0;
    for (std::size_t i = 0; i < batch_; ++i)
      objective += weights_[i] > 0 ? (weights_[i] /= total) * rows_[i * (1 + 2 * n)] : 0;
    std::ranges::fill(gradient, 0);
    double squares = 0;
    for (std::size_t i = 0; i < batch_; ++i) {
      const double* row = &rows_[i * (1 + 2 * n)];
      // The baseline leaves the run itself out, which keeps the estimate unbiased.
      const double excess = weights_[i] < 1 ? (*row - objective) / (1 - weights_[i]) : 0;
      for (std::size_t k = 0; k < n && weights_[i] > 0; ++k) {
        const double own = row[1 + k] + excess * row[1 + n + k];
        gradient[k] += weights_[i] * own;
        squares += weights_[i] * own * own;
      }
    }
    variance = std::max(squares - simd::dot(gradient.data(), gradient.data(), n), 0.0);
    return effective_size > 0 && std::isfinite(squares) && std::isfinite(objective);
  }

  Learner learner;
  std::vector<double> gradient;
  double objective = 0;
  /// Of the gradient of one run, summed over the params.
  double variance = 0;
  double effective_size = 0;
  /// How many draws take each estimator.
  std::size_t paths = 0;
  std::size_t scores = 0;

 private:
  autodiff::Evaluator compiled(bool pathwise, const Budget& budget) {
    engine::Tracer tracer(learner.plan(), budget);
    std::array<Symbol, 2> totals{0, 0};  // f and log p
    const auto site = [&](engine::Tracer& /*tracer*/, const plan::Instruction& draw, const Symbol& drawn) {
      const std::vector<Blocks> arguments = tracer.read(draw.operands, 0, draw.count);
      if (std::ranges::none_of(arguments, [](const Blocks& argument) { return argument.values->smooth; }))
        return;
      if (!pathwise || !has_path(draw)) {
        ++scores;
        totals[1] = totals[1] + sum(tracer.run(draw, 0, draw.count), draw.count);
      } else {
        ++paths;
        tracer.bind({draw.result.reg, draw.result.offset, draw.result.extent(draw.count)},
                    on_its_path(draw, drawn, arguments));
      }
    };
    learner.trace(tracer, site, [&](const plan::Instruction& /*term*/, const Symbol& log_weight) {
      totals[1] = totals[1] + log_weight;
    });
    for (const plan::Output& term : learner.plan().outputs)
      totals[0] = totals[0] + tracer.read(term.value).values;
    return learner.compile(totals);
  }

  std::size_t batch_;
  stdlib::Random random_;
  autodiff::Evaluator terms_;
  std::vector<double> inputs_;
  std::vector<double> weights_;
  /// For each run: f, ∇f and ∇log p.
  std::vector<double> rows_;
};

struct Tuning {
  /// The weights of the latest step in the moving averages of the gradient and of its square. The first is
  /// short, so that momentum turns in time; the second long, so that the scale is steady.
  double momentum_rate = 0.2;
  double square_rate = 0.005;
  /// The rates are reviewed after so many steps.
  std::uint64_t block = 20;
  /// A gradient keeps its sign if its squared mean is above this share of its mean square.
  double steady_share = 0.5;
  /// Rates that are never steady fall to this share over the whole run.
  double final_rate = 0.1;
};

constexpr Tuning tuning;

/// Adam, with a rate for each param that grows while its gradient keeps one sign, and else decays.
class Descent {
 public:
  Descent(std::size_t size, double rate)
      : momenta_(size), squares_(size), rates_(size, rate), block_sums_(size), block_squares_(size) {}

  void step(std::span<double> values, std::span<const double> gradient, bool may_grow, double decay) {
    const auto time = static_cast<double>(++steps_);
    for (std::size_t k = 0; k < values.size(); ++k) {
      momenta_[k] += std::max(tuning.momentum_rate, 1 / time) * (gradient[k] - momenta_[k]);
      squares_[k] += std::max(tuning.square_rate, 1 / time) * (gradient[k] * gradient[k] - squares_[k]);
      if (squares_[k] > 0) values[k] -= rates_[k] * momenta_[k] / std::sqrt(squares_[k]);
      block_sums_[k] += gradient[k];
      block_squares_[k] += gradient[k] * gradient[k];
      if (steps_ % tuning.block != 0) continue;
      const bool is_steady =
          block_sums_[k] * block_sums_[k] > tuning.steady_share * tuning.block * block_squares_[k];
      rates_[k] *= !is_steady ? std::pow(decay, tuning.block) : may_grow ? 2 : 1;
      block_sums_[k] = block_squares_[k] = 0;
    }
  }

  void slow_down() {
    for (double& rate : rates_) rate /= 2;
    std::ranges::fill(momenta_, 0);
  }

 private:
  std::uint64_t steps_ = 0;
  std::vector<double> momenta_, squares_, rates_, block_sums_, block_squares_;
};

class Minimiser final : public Sampler {
 public:
  Minimiser(Plan plan, const Options& options)
      : plan_(std::move(plan)),
        pathwise_(goes_by_path(with_objective(plan_), options)),
        steps_(options.count("steps", 2000)),
        batch_(options.count("samples", 64)),
        rate_(options.find("rate").value_or(0.05)) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    Plan plan = plan_;
    plan.evidence = job.evidence_for(plan_);
    plan.evidence_copies.clear();
    Estimator estimator(with_objective(plan), pathwise_, batch_, job);
    Posterior learned{.method = "sgd"};
    descend(estimator, job, learned);
    estimator.learner.store(plan);
    return report(std::move(plan), job, std::move(learned), clock);
  }

  std::string explain() const override {
    return fmt::format("method: sgd\n  {} steps of {} runs, by the {} gradient\n\nplan:\n{}", steps_, batch_,
                       pathwise_ ? "pathwise" : "score-function", plan::to_string(with_objective(plan_)));
  }

 private:
  /// Leaves the params at their mean over the last quarter of the steps.
  void descend(Estimator& estimator, const Job& job, Posterior& result) const {
    const std::span<double> values = estimator.learner.values();
    if (!estimator.estimate())
      throw Fault({},
                  "at the start of the params, the objective or its gradient is not finite, or no run meets "
                  "the evidence");
    const std::string kind = estimator.scores == 0  ? "pathwise"
                             : estimator.paths == 0 ? "score-function"
                                                    : "partly pathwise";
    result.notes.push_back(fmt::format(
        "used the {} gradient; at the start, its variance in one run is {:.3g}", kind, estimator.variance));
    Descent descent(values.size(), rate_);
    std::vector<double> last(values.begin(), values.end());
    std::vector<double> mean(values.size()), pull(values.size()), pull_squares(values.size());
    double count = 0, objective = 0, effective_size = 0;
    for (std::uint64_t step = 0; step < steps_; ++step) {
      result.partial = job.budget.should_stop && job.budget.should_stop();
      if (result.partial) return;
      if (job.progress) job.progress({step, steps_});
      if (!succeeds(estimator)) {
        std::ranges::copy(last, values.begin());
        descent.slow_down();
        continue;
      }
      last.assign(values.begin(), values.end());
      const double share = 4 * step >= 3 * (steps_ - 1) ? 1 / ++count : 0;
      objective += share * (estimator.objective - objective);
      effective_size += share * (estimator.effective_size - effective_size);
      for (std::size_t k = 0; k < values.size(); ++k) {
        mean[k] += share * (values[k] - mean[k]);
        pull[k] += share * (estimator.gradient[k] - pull[k]);
        pull_squares[k] += share * (estimator.gradient[k] * estimator.gradient[k] - pull_squares[k]);
      }
      descent.step(values, estimator.gradient, 4 * step < 3 * steps_,
                   std::pow(tuning.final_rate, 1 / static_cast<double>(steps_)));
    }
    std::ranges::copy(count > 0 ? mean : last, values.begin());
    result.notes.push_back(fmt::format("the objective is about {:.5g}", objective));
    bool drifts = count < 20;
    for (std::size_t k = 0; k < values.size(); ++k)
      drifts = drifts || (count * pull[k] * pull[k] > 25 * pull_squares[k] &&
                          std::abs(pull[k] * (last[k] - mean[k])) > 1e-10 * (1 + std::abs(objective)));
    if (drifts || count < 0.2 * static_cast<double>(steps_))
      result.warnings.push_back(
          {"not_converged",
           fmt::format("at {}, the gradient still points one way, or out of the valid values: the minimum "
                       "is further on, at an edge, or does not exist; raise 'steps' or 'rate'",
                       estimator.learner.describe())});
    if (effective_size < std::min(10.0, 0.5 * static_cast<double>(batch_)))
      result.warnings.push_back(
          {"low_ess", fmt::format("the evidence leaves few runs of each step with any weight, which biases "
                                  "the gradient at {}; raise 'samples'",
                                  estimator.learner.describe())});
  }

  /// A step may have left the values that a distribution takes.
  static bool succeeds(Estimator& estimator) {
    try {
      return estimator.estimate();
    } catch (const Fault&) {
      return false;
    }
  }

  /// A query that chance has a part in is estimated at the learned params; any other has a value.
  static Posterior report(Plan plan, const Job& job, Posterior learned, Stopwatch& clock) {
    std::vector<plan::Operand> drawn;
    for (const plan::Instruction& instruction : plan.main.instructions) {
      if (instruction.result.width > 0 && plan::find(plan, {&instruction, 1}, plan::is_site) != nullptr)
        drawn.push_back(instruction.result);
    }
    const std::vector<bool> random =
        learning::reached_from(plan, drawn, [](const plan::Instruction& /*any*/) { return true; });
    const auto is_random = [&](const plan::Output& output) {
      return output.given || output.type.kind == Kind::state ||
             (!output.value.is_fixed() && random[output.value.reg]);
    };
    const std::vector<plan::Output> outputs = plan.outputs;
    const bool samples = std::ranges::any_of(outputs, is_random);
    Job rest{job.seed + 1, job.threads, job.keep_draws && samples, {}, job.budget.without_stop(), nullptr};
    Posterior result =
        forward::make_sampler(std::move(plan),
                              {.method = "sgd",
                               .samples = samples && !learned.partial ? forward::default_samples : 1024,
                               .evidence = forward::Settings::Evidence::unreported})
            ->run(rest);
    for (std::size_t q = 0; q < outputs.size(); ++q) {
      if (!is_random(outputs[q]))
        result.summaries[q] = {
            .name = outputs[q].name, .type = result.summaries[q].type, .value = result.summaries[q].mean};
    }
    if (!samples) result = {.method = "sgd", .summaries = std::move(result.summaries)};
    result.partial = learned.partial;
    result.notes = std::move(learned.notes);
    result.warnings.insert(result.warnings.begin(), learned.warnings.begin(), learned.warnings.end());
    result.seconds = {.sample = clock.lap()};
    return result;
  }

  Plan plan_;
  bool pathwise_;
  std::uint64_t steps_;
  std::size_t batch_;
  double rate_;
};

}  // namespace

Backend backend() {
  return {"sgd",
          "",
          "The params that minimise the expectation of the 'minimize' statement.",
          {{"samples", "The runs of each step (64).", OptionSpec::Type::count, {2, 1e6}},
           {"steps", "How many steps to take (2000)."},
           {"rate", "The size of the first steps (0.05).", OptionSpec::Type::positive},
           {"pathwise",
            "Whether to reparameterise the draws, or else use the score function (where that is valid).",
            OptionSpec::Type::flag}},
          refusal,
          [](Plan plan, const Options& options, const Budget& /*budget*/) -> SamplerPtr {
            return std::make_shared<Minimiser>(std::move(plan), options);
          },
          /*learns=*/true,
          /*optimises=*/true};
}

}  // namespace hunch::inference::sgd
