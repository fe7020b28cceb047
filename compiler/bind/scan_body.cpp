// Finds what each step takes from earlier ones, and what from outside the cycle.
#include "compiler/bind/scan_body.hpp"

#include <algorithm>

#include "compiler/bind/operations.hpp"

namespace hunch::bind {
namespace {

/// Each source costs a selection in each step, and each step of a lag a copy.
constexpr std::size_t most_sources = 32;
constexpr std::size_t longest_lag = 400;

constexpr Facts anything{.random = true, .may_be_nan = true};

bool cannot_fail(const plan::Instruction& instruction) {
  if (const auto* map = instruction.as<plan::Map>()) return map->guard == plan::Map::Guard::none;
  if (const auto* reduce = instruction.as<plan::Reduce>()) return !reduce->int_result;
  return instruction.is<plan::MatrixProduct>();
}

void set_iteration(plan::Instruction& instruction, std::uint32_t iteration) {
  instruction.origin.iteration = iteration;
  for (plan::Block& block : plan::blocks_of(instruction)) {
    for (plan::Instruction& inner : block.instructions) set_iteration(inner, iteration);
  }
}

}  // namespace

struct ScanBody::Provenance {
  /// Besides a position in `sources`: from outside the cycle; or as in the step before.
  static constexpr std::uint8_t outside = 0xfe;
  static constexpr std::uint8_t held = 0xff;

  std::vector<Source> sources;
  std::vector<std::uint8_t> choices;
  /// For each step; one that is not from outside repeats another's. Empty if none is.
  std::vector<double> outer;
  bool holds = false;
};

ScanBody::ScanBody(Builder& builder, Nest& nest, std::span<const std::uint32_t> members,
                   std::function<Term(Term)> locate)
    : builder_(builder),
      nest_(nest),
      members_(members),
      locate_(std::move(locate)),
      space_(nest.loop_of(nest.body()[members[0]].space)) {
  for (const std::uint32_t member : members) {
    const Nest::Pending& pending = nest.body()[member];
    if (nest.loop_of(pending.space) != space_ || builder.holds(pending.instruction, plan::is_evidence))
      throw Unfit();
  }
}

bool ScanBody::is_member(plan::Register computed) const {
  const Nest::Meaning& meaning = nest_.meaning(computed);
  return meaning.kind == Nest::Meaning::Kind::computed &&
         std::ranges::binary_search(members_, meaning.producer);
}

Value ScanBody::emit(std::span<const Scalar> kept, std::span<const Scalar> last) {
  if (kept.empty() && last.empty()) return {};
  builder_.enter_block();
  for (const std::uint32_t member : members_) add(nest_.body()[member]);
  const auto value_of = [&](Scalar scalar) { return results_.at(scalar.first)[scalar.second].raw(); };
  std::vector<double> yield;
  for (const Carry& each : carries_)
    yield.push_back(each.next.index() == 0 ? std::get<Term>(each.next).raw()
                                           : value_of(std::get<Scalar>(each.next)));
  std::ranges::transform(kept, std::back_inserter(yield), value_of);
  std::ranges::transform(last, std::back_inserter(yield), value_of);

  Builder::Draft draft = builder_.leave_block();
  draft.block.inputs.clear();
  std::vector<Operand> operands;
  for (const Carry& each : carries_) {
    draft.block.inputs.push_back(each.input.reg());
    operands.push_back(builder_.operand(each.start));
  }
  for (const auto& [input, values] : series_) {
    draft.block.inputs.push_back(input.reg());
    operands.push_back(builder_.packed(values));
  }
  for (const Operand& shared : builder_.close(draft, vector_of(std::move(yield)))) operands.push_back(shared);
  const auto count = [](std::size_t n) { return static_cast<std::uint32_t>(n); };
  return builder_.emit(plan::Scan{std::move(draft.block), count(steps()), count(carries_.size()),
                                  count(series_.size()), count(kept.size())},
                       1, std::move(operands), {kept.size() * steps() + last.size()}, anything);
}

void ScanBody::add(const Nest::Pending& pending) {
  plan::Instruction instruction = pending.instruction;
  const At at(builder_, instruction.where);
  for (Operand& operand : instruction.operands) {
    if (nest_.meaning(operand.reg).space == 0) continue;
    std::vector<double> terms = nest_.terms_of(operand, instruction.count);
    for (double& term : terms) term = inside(term).raw();
    const Operand whole = builder_.packed(vector_of(std::move(terms)));
    operand = {whole.reg, whole.offset, operand.width, operand.step};
  }
  const plan::Register old = instruction.result.reg;
  const std::size_t width = nest_.meaning(old).width;
  instruction.result.reg = builder_.reserve_register(width, anything);
  if (pending.space != space_) set_iteration(instruction, pending.loop_iteration);
  if (pending.space != space_ && !cannot_fail(instruction)) {
    results_[old] = under_mask(std::move(instruction), pending.space);
    return;
  }
  results_[old] = Value::of_register(instruction.result.reg, {width});
  builder_.push(std::move(instruction));
}

/// It runs only in the steps that lie in its space.
Value ScanBody::under_mask(plan::Instruction instruction, SpaceId space) {
  std::vector<double> mask(steps());
  for (const std::uint32_t step : *nest_.positions(space, space_)) mask[step] = 1;
  std::vector<Operand> operands{builder_.operand(series(std::move(mask)))};
  const Shape shape{instruction.result.extent(instruction.count)};
  plan::Branch branch;
  builder_.enter_block();
  instruction.result.reg = builder_.reserve_register(shape[0], anything);
  const Value result = Value::of_register(instruction.result.reg, shape);
  builder_.push(std::move(instruction));
  for (const Value& yield : {result, Value::filled(shape, 1)}) {
    if (!branch.arms.empty()) builder_.enter_block();
    Builder::Draft draft = builder_.leave_block();
    for (const Operand& input : builder_.close(draft, yield)) operands.push_back(input);
    branch.arms.push_back(std::move(draft.block));
  }
  return builder_.emit(std::move(branch), 1, std::move(operands), shape, anything);
}

Term ScanBody::inside(Term term) {
  if (!nest_.varies(term)) return term;
  if (is_member(term.reg())) return results_.at(term.reg())[term.element()];
  const Scalar key{term.reg(), term.element()};
  if (const auto found = columns_.find(key); found != columns_.end()) return found->second;
  return columns_[key] = chosen_among(provenance_of(term));
}

ScanBody::Provenance ScanBody::provenance_of(Term term) {
  const SpaceId space = std::max(nest_.meaning(term.reg()).space, space_);
  const Column column = nest_.column(term, space);
  const Nest::Positions own_steps = nest_.positions(space, space_);
  Provenance found{.choices = std::vector(steps(), Provenance::held)};
  std::pair<SpaceId, Nest::Positions> source_steps{space_, nullptr};
  for (std::size_t t = 0, n = nest_.size(space); t < n; ++t) {
    const Term now = nest_.kept(column[t]);
    const std::size_t step = own_steps ? (*own_steps)[t] : t;
    const plan::Register reg = nest_.varies(now) ? nest_.meaning(now.reg()).twin : plan::constants;
    if (!is_member(reg)) {
      if (found.outer.empty()) found.outer.assign(steps(), locate_(now).raw());
      found.outer[step] = locate_(now).raw();
      found.choices[step] = Provenance::outside;
      continue;
    }
    const Nest::Meaning& meaning = nest_.meaning(reg);
    if (meaning.space != source_steps.first)
      source_steps = {meaning.space, nest_.positions(meaning.space, space_)};
    const std::size_t iteration = now.element() / meaning.width;
    const Source source{{reg, now.element() % meaning.width},
                        step - (source_steps.second ? (*source_steps.second)[iteration] : iteration)};
    const auto known =
        static_cast<std::size_t>(std::ranges::find(found.sources, source) - found.sources.begin());
    if (known == found.sources.size() && t > 0 && now == nest_.kept(column[t - 1])) {
      found.holds = true;
      continue;
    }
    if (known == most_sources || source.lag > longest_lag) throw Unfit();
    if (known == found.sources.size()) found.sources.push_back(source);
    found.choices[step] = static_cast<std::uint8_t>(known);
  }
  return found;
}

Term ScanBody::chosen_among(const Provenance& provenance) {
  const auto& [sources, choices, outer, holds] = provenance;
  if (sources.empty()) return series(outer);
  const auto lag = static_cast<std::ptrdiff_t>(sources[0].lag);
  if (sources.size() == 1 && !holds &&
      std::find(choices.begin() + lag, choices.end(), Provenance::outside) == choices.end())
    return delayed(sources[0], outer.empty() ? std::vector<double>(sources[0].lag, 1)
                                             : std::vector(outer.begin(), outer.begin() + lag));
  Term value = delayed(sources[0], std::vector<double>(sources[0].lag, 1));
  const auto replace = [&](std::uint8_t choice, Term other) {
    std::vector<double> mask(steps());
    std::ranges::transform(choices, mask.begin(),
                           [choice](std::uint8_t own) { return own == choice ? 1 : 0; });
    value = ops::map(builder_, "select", {series(std::move(mask)), other, value})[0];
  };
  for (std::size_t s = 1; s < sources.size(); ++s)
    replace(static_cast<std::uint8_t>(s), delayed(sources[s], std::vector<double>(sources[s].lag, 1)));
  if (!outer.empty()) replace(Provenance::outside, series(outer));
  if (!holds) return value;
  replace(Provenance::held, carry(1, Term()));
  carries_.back().next = value;
  return value;
}

/// `starts` are its values in the steps before it has any.
Term ScanBody::delayed(const Source& source, std::vector<double> starts) {
  if (source.lag == 0) return results_.at(source.scalar.first)[source.scalar.second];
  const Value first = vector_of(std::move(starts));
  for (const Delay& delay : delays_) {
    if (delay.source == source && delay.starts.same_as(first)) return delay.value;
  }
  const Term value = source.lag == 1
                         ? carry(first[0], source.scalar)
                         : carry(first[0], delayed({source.scalar, source.lag - 1},
                                                   {first.terms().begin() + 1, first.terms().end()}));
  delays_.push_back({source, first, value});
  return value;
}

Term ScanBody::carry(Term start, std::variant<Term, Scalar> next) {
  return carries_.emplace_back(Carry{builder_.add_input({}, anything)[0], start, next}).input;
}

Term ScanBody::series(std::vector<double> terms) {
  const Value values = vector_of(std::move(terms));
  if (std::ranges::all_of(values.terms(), [&](Term term) { return term == values[0]; })) return values[0];
  for (const auto& [input, others] : series_) {
    if (others.same_as(values)) return input;
  }
  return series_.emplace_back(builder_.add_input({}, anything)[0], values).first;
}

}  // namespace hunch::bind
