// Feeds the results of whole runs to a plan that has only inputs and outputs.
#include "runtime/inference/learning/relay.hpp"

#include "compiler/passes/pipeline.hpp"
#include "runtime/inference/gibbs/updates.hpp"

namespace hunch::inference::learning {
namespace {

/// Gives the log weight of each draw, and then the value of each output and of its condition.
class PointFeeder final : public forward::Feeder {
 public:
  PointFeeder(std::shared_ptr<const WholeDensity> whole, PointDraw draw, const Budget& budget)
      : runner_(std::move(whole), budget), draw_(std::move(draw)) {}

  void fill(stdlib::Random& random, std::uint64_t /*first*/, std::size_t lanes, double* inputs) override {
    mcmc::Chain& chain = runner_.chain;
    chain.random = stdlib::Random(random.below(std::uint64_t{1} << 62U), 0);
    const std::vector<plan::Output>& outputs = chain.graph.code().plan().outputs;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      chain.machine.poll();
      const double log_weight = inputs[lane] = draw_(runner_);
      for (std::size_t q = 0; q < outputs.size(); ++q) {
        inputs[(1 + 2 * q) * lanes + lane] =
            log_weight > -infinity ? *chain.machine.read(outputs[q].value) : 1;
        inputs[(2 + 2 * q) * lanes + lane] =
            log_weight > -infinity && outputs[q].given ? *chain.machine.read(*outputs[q].given) : 1;
      }
    }
  }

 private:
  PointRunner runner_;
  PointDraw draw_;
};

}  // namespace

WholeDensity::WholeDensity(const Plan& plan, Budget limits)
    : budget(std::move(limits)),
      schedule(passes::for_chains(plan), budget),
      target(schedule.target(schedule.graph().sites())) {
  if (!is_whole()) return;
  derived = density::derived_from(schedule.graph(), target);
  if (derived.redraws) redraw = gibbs::finite_draw(schedule.analyse(target.summed), true);
}

PointRunner::PointRunner(std::shared_ptr<const WholeDensity> whole, const Budget& budget)
    : density(*whole->target.density),
      chain(whole->schedule.graph(), budget, 0, 0),
      whole_(std::move(whole)),
      redraw_(whole_->redraw ? whole_->redraw->copy() : nullptr) {
  mcmc::initialise(chain);
}

double PointRunner::complete(const double* point) {
  density.write(point, chain.machine.registers(), chain.random);
  if (chain.machine.evaluate(whole_->derived.slices, analysis::Extremes::impossible) == -infinity)
    return -infinity;
  if (redraw_) redraw_->step(chain);
  return chain.machine.simulate(chain.random, chain.graph.tail(), analysis::Extremes::impossible);
}

Plan relay(const std::shared_ptr<const WholeDensity>& whole, PointDraw draw, bool weighs,
           forward::Settings& settings) {
  settings.feeder = [whole, draw = std::move(draw)](std::uint64_t /*seed*/, const Budget& budget) {
    return std::make_unique<PointFeeder>(whole, draw, budget);
  };
  const Plan& plan = whole->schedule.graph().code().plan();
  Plan relaying{plan.bound, {}, {}, {}, {}, {}, plan.outputs};
  const auto input = [&] {
    return plan::Operand{relaying.main.inputs.emplace_back(relaying.add_register(1).reg), 0, 1, 0};
  };
  const plan::Operand log_weight = input();
  if (weighs) relaying.main.instructions.push_back({plan::Factor{}, 1, {}, {log_weight}, {}});
  for (plan::Output& output : relaying.outputs) {
    output.value = input();
    const plan::Operand given = input();
    if (output.given) output.given = given;
  }
  return relaying;
}

}  // namespace hunch::inference::learning
