// `Density`, on a JointDensity.
#include <fmt/core.h>

#include <hunch/model.hpp>

#include "compiler/source/text.hpp"
#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/density/joint_density.hpp"
#include "runtime/inference/mcmc/chain.hpp"

namespace hunch {

struct Density::State {
  State(std::shared_ptr<const density::JointDensity> of, Budget limits)
      : joint(std::move(of)),
        budget(std::move(limits)),
        machine(joint->code(), joint->code().plan().evidence, budget) {}
  const Sources& sources() const { return joint->code().plan().bound->program->sources; }

  std::shared_ptr<const density::JointDensity> joint;
  Budget budget;
  engine::ChainMachine machine;
  std::optional<autodiff::Evaluator> derivative;
};

Density Model::density(const Data& data) const {
  return api::reporting(core_->program()->sources, [&] {
    auto joint = density::JointDensity::of(core_->observed_plan(data.inputs_, data.evidence_));
    return Density(std::make_unique<Density::State>(std::move(joint), core_->budget()));
  });
}

double Model::log_density(const Data& data, const std::map<std::string, double>& values) const {
  Density joint = density(data);
  std::vector<double> point;
  for (const Density::Variable& variable : joint.variables()) {
    const auto found = values.find(variable.name);
    if (found == values.end()) throw Error(fmt::format("no value is given for '{}'", variable.name));
    point.push_back(found->second);
  }
  if (values.size() > point.size()) {
    for (const auto& entry : values) joint.index(entry.first);
  }
  return joint.log_density(point);
}

Density::Density(std::unique_ptr<State> state) : state_(std::move(state)) {}
Density::Density(const Density& other)
    : state_(std::make_unique<State>(other.state_->joint, other.state_->budget)) {}
Density::~Density() = default;

Density& Density::operator=(const Density& other) {
  if (this != &other) state_ = std::make_unique<State>(other.state_->joint, other.state_->budget);
  return *this;
}

const std::vector<Density::Variable>& Density::variables() const { return state_->joint->variables(); }

std::size_t Density::index(std::string_view name) const {
  const auto found = std::find_if(variables().begin(), variables().end(),
                                  [&](const Variable& variable) { return variable.name == name; });
  if (found != variables().end()) return static_cast<std::size_t>(found - variables().begin());
  std::vector<std::string> names;
  for (const Variable& variable : variables()) names.push_back(variable.name);
  throw Error(fmt::format("there is no unobserved variable '{}'", name),
              suggest(name, names, "the variables are"));
}

double Density::log_density(std::span<const double> point) {
  return api::reporting(state_->sources(), [&] { return state_->joint->evaluate(state_->machine, point); });
}

double Density::log_density(std::span<const double> point, std::span<double> gradient) {
  if (gradient.size() != variables().size())
    throw Error(fmt::format("a gradient of this model has {} values, but this one has room for {}",
                            variables().size(), gradient.size()));
  const double value = log_density(point);
  std::ranges::fill(gradient, not_a_number);
  if (value == -infinity || gradient.empty()) return value;
  return api::reporting(state_->sources(), [&] {
    if (!state_->derivative) state_->derivative.emplace(state_->joint->derivative(state_->budget));
    state_->joint->differentiate(*state_->derivative, point, gradient);
    return value;
  });
}

std::vector<double> Density::starting_point(std::uint64_t seed) const {
  return api::reporting(state_->sources(), [&] {
    inference::mcmc::Chain chain(state_->joint->graph(), state_->budget, seed, 0);
    initialise(chain);
    return state_->joint->point_in(chain.machine);
  });
}

}  // namespace hunch
