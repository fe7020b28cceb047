// `Filter`, on an online particle filter.
#include <fmt/core.h>

#include <hunch/filter.hpp>

#include "compiler/source/text.hpp"
#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/api/warnings.hpp"
#include "runtime/inference/particles/online.hpp"

namespace hunch {

struct Filter::State {
  std::shared_ptr<const ir::Program> program;
  /// The plan of the loop, over these elements of the stream.
  std::function<plan::Plan(const Value& elements)> plan_for;
  inference::Job job;
  inference::particles::OnlineFilter particles;
  Posterior::Seconds seconds = {};
  Doubts doubts = {};

  void advance(plan::Plan plan) {
    const std::shared_ptr<const plan::Bound> bound = plan.bound;
    particles.advance(std::move(plan), job);
    for (const Doubt& doubt : bound->doubts.all()) doubts.add(doubt);
  }
};

Filter Model::filter(const Data& data, const std::string& stream, const Smc& method,
                     const RunOptions& options) const {
  const ir::Program& program = *core_->program();
  return api::reporting(program.sources, [&] {
    if (!data.evidence_.empty())
      throw Fault({}, "a filter takes its evidence from its stream, and none from Data::observe");
    if (method.temper || method.resample || method.error)
      throw Fault({}, "a filter has only the options 'samples' and 'threshold'");
    const Method chosen(method);
    validate(chosen);
    std::vector<std::string> names;
    for (const ir::Variable& variable : program.variables)
      names.push_back(variable.role == ir::Variable::Role::data ? variable.name : "");
    const auto id = static_cast<ir::VariableId>(std::ranges::find(names, stream) - names.begin());
    std::erase(names, "");
    if (id == program.variables.size() || stream.empty())
      throw Fault({}, fmt::format("the program declares no data '{}'", stream),
                  suggest(stream, names, "its data are"));
    const auto plan_for = [core = core_, data, stream, id](const Value& elements, bool resume) {
      return core->streamed_plan(Data(data).set(stream, elements).inputs_, id, resume);
    };
    const inference::Job job{
        api::seed_in(options), api::threads_in(options), options.keep_draws, {}, core_->budget(), nullptr};
    auto state = std::make_unique<Filter::State>(
        Filter::State{core_->program(),
                      [plan_for](const Value& elements) { return plan_for(elements, true); },
                      job,
                      {{chosen.options}, job.seed}});
    for (const bool resume : {false, true}) state->advance(plan_for(std::vector<double>(), resume));
    return Filter(std::move(state));
  });
}

Filter::Filter(std::unique_ptr<State> state) : state_(std::move(state)) {}
Filter::Filter(const Filter& other) : state_(std::make_unique<State>(*other.state_)) {}
Filter::~Filter() = default;

Filter& Filter::operator=(const Filter& other) {
  if (this != &other) *state_ = *other.state_;
  return *this;
}

void Filter::push(const Value& observation) {
  inference::Stopwatch clock;
  api::reporting(state_->program->sources,
                 [&] { state_->advance(state_->plan_for(std::vector{observation})); });
  state_->seconds.sample += clock.lap();
}

Posterior Filter::estimate() const {
  Posterior result = api::reporting(state_->program->sources,
                                    [&] { return state_->particles.estimate(state_->job.keep_draws); });
  result.seed = state_->job.seed;
  result.seconds = state_->seconds;
  api::add_warnings(result.warnings, state_->doubts, state_->program->sources);
  return result;
}

}  // namespace hunch
