// The statements that weigh a run: `observe`, `condition` and `factor`. The mode says whether what they
// observe is scored, replicated, dropped or simulated.
#pragma once

#include "compiler/bind/expressions.hpp"
#include "compiler/bind/outputs.hpp"
#include "compiler/bind/simulation.hpp"

namespace hunch::bind {

class Evidence {
 public:
  Evidence(Builder& builder, Environment& environment, Control& control, Expressions& expressions,
           Outputs& outputs, const Mode& mode);

  /// `observe x ~ law`
  void observe(const ir::Relate& statement);
  /// `observe x = value`
  void clamp(const ir::Relate& statement);
  void condition(const Value& holds);
  void factor(const Value& log_weight);
  /// Appends the simulated observations to the outputs, if there are any, and says which each is.
  std::vector<plan::Observation> report_simulated(std::vector<plan::Output>& outputs);

 private:
  void observe_data(const ir::Relate& statement, const Law& law, const Place& data);
  /// In a nest: for each iteration, whether the first element that only some of them lack is missing.
  std::vector<double> gaps_in(const Value& x) const;
  void observe_value(const ir::Relate& statement, const Law& law);

  Builder& builder_;
  Environment& environment_;
  Control& control_;
  Expressions& expressions_;
  Outputs& outputs_;
  Target target_ = Target::posterior;
  std::optional<Simulation> simulation_;
};

}  // namespace hunch::bind
