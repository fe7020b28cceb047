// The names and the order of the outputs.
#include "compiler/bind/outputs.hpp"

#include <fmt/format.h>

#include "compiler/bind/nest.hpp"
#include "compiler/bind/sites.hpp"

namespace hunch::bind {

void Outputs::add(plan::Output output, bool labelled) {
  constexpr std::size_t least_bytes = 2048;  // of a result, with its summary
  if (const std::size_t most = builder_.budget().memory / least_bytes; outputs_.size() >= most)
    throw Fault(output.where,
                fmt::format("the model has more than {} results, which is all that fit its memory", most),
                "name fewer in a 'query'");
  builder_.budget().poll();
  const auto [entry, fresh] = positions_.try_emplace(output.name, outputs_.size());
  if (fresh) return outputs_.push_back(std::move(output));
  plan::Output& earlier = outputs_[entry->second];
  const bool same = earlier.value == output.value && earlier.given == output.given;
  if (labelled && !same && earlier.where.file == output.where.file)
    throw Fault(output.where, fmt::format("'{}' is already the name of a query", output.name));
  earlier = std::move(output);
}

void Outputs::add_variables(Environment& environment, Params params) {
  using Role = ir::Variable::Role;
  for (ir::VariableId id = 0; id < environment.program().variables.size(); ++id) {
    const ir::Variable& declared = environment.variable(id);
    const bool is_random = declared.role == Role::random ||
                           (declared.role == Role::param && params == Params::learnable) ||
                           (declared.role == Role::deferred && declared.drawn);
    if (!declared.top_level || !(is_random || declared.role == Role::data)) continue;
    const Value& value = environment.cell(id).value;
    for (std::size_t i = 0; i < value.size(); ++i) {
      if (value[i].is_hole() || (!is_random && value[i].is_constant())) continue;
      add({environment.element_name(id, i), declared.type.with_rank(0), declared.where,
           builder_.operand(value[i]), std::nullopt, true});
    }
  }
}

void Outputs::add_replicate(const std::string& name, plan::Output output, Term drawn, Term observed) {
  output.name = plan::replicate_name(name);
  if (const std::size_t count = ++replicate_counts_[output.name]; count > 1)
    output.name += fmt::format("#{}", count);
  output.value = builder_.operand(drawn);
  if (observed.is_constant()) output.observed = builder_.operand(observed);
  replicates_.push_back(std::move(output));
}

void Outputs::replicate(const Law& law, const Value& observed, const ir::Type& type, const Names& names) {
  if (observed.size() == 0) return;
  if (builder_.under_chance())
    throw Fault(builder_.where(), "an observation under a random branch, loop or recursion has no replicate");
  const Value drawn = realise(builder_, law, Value::filled(observed.shape(), Term::hole()), "a replicate");
  ir::Type reported = type.with_rank(0);
  const Kind outcome = law.distribution ? law.distribution->signature().outcome : Kind::state;
  if (reported.kind != Kind::state) reported.kind = outcome == Kind::state ? Kind::integer : outcome;
  const plan::Output output{.type = reported, .where = builder_.where()};
  Nest* const nest = builder_.nest();
  const Value draws = nest != nullptr ? nest->spread(drawn) : drawn;
  const Value seen = nest != nullptr ? nest->spread(observed) : observed;
  const auto add_all = [this, output, names, draws, seen, width = drawn.size()](std::size_t t) {
    for (std::size_t i = 0; i < width; ++i)
      add_replicate(names(t, i), output, draws[t * width + i], seen[t * width + i]);
  };
  nest != nullptr ? nest->defer(Nest::Phase::outputs, add_all) : add_all(0);
}

void Outputs::add_replicates() {
  for (plan::Output& output : std::exchange(replicates_, {})) add(std::move(output));
}

}  // namespace hunch::bind
