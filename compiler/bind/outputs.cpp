#include <fmt/format.h>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {

std::string Binder::element_name(ir::VariableId id, std::size_t element) {
  return ir::element_name(program_, id, cell(id).value.shape(), element);
}

void Binder::add_output(plan::Output output, bool labelled) {
  constexpr std::size_t least_bytes = 2048;  // of a result, with its summary
  if (const std::size_t most = options_.budget.memory / least_bytes; plan_.outputs.size() >= most)
    throw Fault(output.where,
                fmt::format("the model has more than {} results, which is all that fit its memory", most),
                "name fewer in a 'query'");
  options_.budget.poll();
  const auto [entry, fresh] = output_positions_.try_emplace(output.name, plan_.outputs.size());
  if (fresh) return plan_.outputs.push_back(std::move(output));
  plan::Output& earlier = plan_.outputs[entry->second];
  const bool same = earlier.value == output.value && earlier.given == output.given;
  if (labelled && !same && earlier.where.file == output.where.file)
    throw Fault(output.where, fmt::format("'{}' is already the name of a query", output.name));
  earlier = std::move(output);
}

void Binder::query(const ir::Query& query) {
  plan::Output output{.type = query.value.type.with_rank(0), .where = builder_.where};
  Cell result;
  declare(result, {}).set = false;
  std::optional<Place> named;
  const auto compute = [&] {
    if (!query.labelled && !query.given && ir::root_variable(query.value) != ir::none)
      named = place(query.value);
    offer(result, named ? read(*named) : evaluate(query.value), "a query");
  };
  // The value is worked out only in the runs that meet the condition, which may be what makes it valid.
  const Term given = query.given ? evaluate(*query.given)[0] : 1;
  if (given.is(0)) throw Fault(query.given->where, "this condition never holds");
  branch(given, compute, [] {});
  if (!result.set) compute();
  if (!given.is_constant()) output.given = builder_.operand(given);
  for (std::size_t i = 0; i < result.value.size(); ++i) {
    output.name =
        named && named->elements ? name_of(*named, i) : query.label + element_suffix(result.value.shape(), i);
    output.value = builder_.operand(result.value[i]);
    add_output(output, query.labelled);
  }
}

/// "y[2]" gives "y_rep[2]". A name that comes again, as in a loop, gets a number.
void Binder::replicate(const Law& law, const Value& observed, const ir::Type& type,
                       const std::function<std::string(std::size_t)>& name_of_element) {
  if (!options_.predict || observed.size() == 0) return;
  if (builder_.depth() > 0)
    throw Fault(builder_.where, "an observation under a random branch, loop or recursion has no replicate");
  const Value drawn = realise(law, Value::filled(observed.shape(), Term::hole()), "a replicate");
  ir::Type reported = type.with_rank(0);
  const Kind outcome = law.distribution ? law.distribution->signature().outcome : Kind::state;
  if (reported.kind != Kind::state) reported.kind = outcome == Kind::state ? Kind::integer : outcome;
  for (std::size_t i = 0; i < drawn.size(); ++i) {
    std::string name = plan::replicate_name(name_of_element(i));
    if (const std::size_t count = ++replicate_counts_[name]; count > 1) name += fmt::format("#{}", count);
    replicates_.push_back({std::move(name), reported, builder_.where, builder_.operand(drawn[i])});
    if (observed[i].is_constant()) replicates_.back().observed = builder_.operand(observed[i]);
  }
}

void Binder::report_variables() {
  using Role = ir::Variable::Role;
  for (ir::VariableId id = 0; id < program_.variables.size(); ++id) {
    const ir::Variable& declared = variable(id);
    const bool is_random = declared.role == Role::random ||
                           (declared.role == Role::param && options_.learn) ||
                           (declared.role == Role::deferred && declared.drawn);
    if (!declared.top_level || !(is_random || declared.role == Role::data)) continue;
    const Value& value = cell(id).value;
    for (std::size_t i = 0; i < value.size(); ++i) {
      if (value[i].is_hole() || (!is_random && value[i].is_constant())) continue;
      add_output({element_name(id, i), declared.type.with_rank(0), declared.where, builder_.operand(value[i]),
                  std::nullopt, true},
                 false);
    }
  }
}

}  // namespace hunch::bind
