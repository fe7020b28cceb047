// Orders the instructions of a nest by what they read, in any iteration, and spreads their operands.
#include "compiler/bind/fission.hpp"

#include <algorithm>

#include "compiler/bind/components.hpp"
#include "compiler/bind/scan_body.hpp"

namespace hunch::bind {

std::pair<Scalar, std::size_t> Fission::split(Term element) const {
  const plan::Register reg = nest_.meaning(element.reg()).twin;
  const std::uint32_t width = nest_.meaning(reg).width;
  return {{reg, element.element() % width}, element.element() / width};
}

void Fission::note_escape(Term term) {
  if (!nest_.varies(term)) return;
  const auto [scalar, iteration] = split(term);
  std::size_t& first = escapes_.try_emplace(scalar, iteration).first->second;
  first = std::min(first, iteration);
}

void Fission::add_reads(Term term, Reads& reads) {
  if (!nest_.varies(term) || nest_.is_known(term)) {
    reads.outer_registers = reads.outer_registers || !(nest_.is_known(term) || term.is_hole());
    return;
  }
  const Nest::Meaning& meaning = nest_.meaning(term.reg());
  if (meaning.kind == Nest::Meaning::Kind::computed)
    return void(reads.scalars.emplace(term.reg(), term.element()));
  const auto [entry, fresh] = of_columns_.try_emplace(term.reg());
  Reads& own = entry->second;
  for (const double raw : fresh ? std::span(*meaning.terms) : std::span<double>()) {
    const Term each = nest_.kept(raw);
    if (nest_.varies(each))
      own.scalars.insert(split(each).first);
    else if (each.is_register())
      own.outer_registers = true;
  }
  reads.scalars.insert(own.scalars.begin(), own.scalars.end());
  reads.outer_registers = reads.outer_registers || own.outer_registers;
}

Fission::Reads Fission::reads_of(const Nest::Pending& pending) {
  Reads reads;
  for (const Operand& operand : pending.instruction.operands) {
    if (nest_.meaning(operand.reg).space == 0) {
      reads.outer_registers = reads.outer_registers || !operand.is_fixed();
      continue;
    }
    for (const Term term : nest_.terms_of(operand, pending.instruction.count)) add_reads(term, reads);
  }
  return reads;
}

bool Fission::emit() {
  std::vector<Nest::Pending>& body = nest_.body();
  std::vector<std::vector<std::uint32_t>> needs;
  for (const Nest::Pending& pending : body) {
    std::vector<std::uint32_t>& own = needs.emplace_back();
    for (const Scalar& scalar : reads_.emplace_back(reads_of(pending)).scalars)
      own.push_back(nest_.meaning(scalar.first).producer);
  }
  const std::vector<std::vector<std::uint32_t>> groups = strong_components(needs);
  const auto is_cycle = [&](const std::vector<std::uint32_t>& group) {
    return group.size() > 1 || std::ranges::count(needs[group[0]], group[0]) > 0;
  };
  random_.resize(body.size());
  for (const std::vector<std::uint32_t>& group : groups) {
    require_random(group, is_cycle(group));
    for (const std::uint32_t member : group) {
      for (const Scalar& scalar : reads_[member].scalars) {
        if (!std::ranges::binary_search(group, nest_.meaning(scalar.first).producer)) shared_.insert(scalar);
      }
    }
  }
  // For each group: the order of its maps, or nothing if it takes a Scan.
  std::vector<std::vector<std::uint32_t>> maps;
  maps.reserve(groups.size());
  for (const std::vector<std::uint32_t>& group : groups) {
    maps.push_back(is_cycle(group) ? cut_at_draws(group) : group);
    if (maps.back().empty() && form_ != plan::LoopForm::scans) throw Unfit();
  }
  bool reads_ahead = false;
  for (std::size_t g = 0; g < groups.size(); ++g) {
    if (maps[g].empty()) emit_scan(groups[g]);
    for (const std::uint32_t member : maps[g]) emit_map(body[member]);
    reads_ahead = reads_ahead || (!maps[g].empty() && is_cycle(groups[g]));
  }
  return reads_ahead;
}

std::vector<std::uint32_t> Fission::cut_at_draws(std::span<const std::uint32_t> cycle) const {
  const auto draws = [&](std::uint32_t member) { return plan::is_site(nest_.body()[member].instruction); };
  if (std::ranges::none_of(cycle, draws)) return {};
  std::vector<std::vector<std::uint32_t>> needs;
  for (const std::uint32_t member : cycle) {
    std::vector<std::uint32_t>& own = needs.emplace_back();
    for (const Scalar& scalar : reads_[member].scalars) {
      const std::uint32_t producer = nest_.meaning(scalar.first).producer;
      const auto found = std::ranges::lower_bound(cycle, producer);
      if (found == cycle.end() || *found != producer || draws(producer)) continue;
      if (producer == member) throw Unfit();
      own.push_back(static_cast<std::uint32_t>(found - cycle.begin()));
    }
  }
  std::vector<std::uint32_t> order;
  for (const std::vector<std::uint32_t>& part : strong_components(needs)) {
    if (part.size() > 1) throw Unfit();  // a Scan cannot take turns with the draws
    order.push_back(cycle[part[0]]);
  }
  return order;
}

/// What follows from the data alone must be a constant after the loop, as it is in an unrolled one.
void Fission::require_random(std::span<const std::uint32_t> group, bool is_cycle) {
  const bool random = std::ranges::any_of(group, [&](std::uint32_t member) {
    return plan::is_site(nest_.body()[member].instruction) || reads_[member].outer_registers ||
           std::ranges::any_of(reads_[member].scalars,
                               [&](Scalar scalar) { return random_[nest_.meaning(scalar.first).producer]; });
  });
  for (const std::uint32_t member : group) random_[member] = random;
  const Operand result = nest_.body()[group[0]].instruction.result;
  const auto escape = escapes_.lower_bound({result.reg, 0});
  if (!random &&
      (is_cycle || (result.width > 0 && escape != escapes_.end() && escape->first.first == result.reg)))
    throw Unfit();
}

Term Fission::located(Term term) const {
  term = nest_.kept(term);
  const auto found = term.is_register() ? slots_.find(term.reg()) : slots_.end();
  if (found == slots_.end()) return term;
  const std::size_t width = found->second.size();
  const Slot& slot = found->second[term.element() % width];
  const std::size_t iteration = term.element() / width;
  const std::size_t step = slot.steps ? (*slot.steps)[iteration] : iteration;
  HUNCH_ASSERT(slot.start.is_register() && step >= slot.first_step);
  return Term::of(slot.start.reg(), slot.start.element() + step - slot.first_step);
}

Operand Fission::spread(Operand operand, const Nest::Pending& pending) {
  const std::uint32_t count = pending.instruction.count;
  if (nest_.meaning(operand.reg).space == 0 && operand.extent(count) == operand.width)
    return {operand.reg, operand.offset, operand.width, 0};
  const std::size_t iterations = nest_.size(pending.space);
  const std::size_t each = std::size_t{count} * operand.width;
  builder_.require_room({iterations, each});
  std::vector<Column> columns;
  for (const Term term : nest_.terms_of(operand, count)) columns.push_back(nest_.column(term, pending.space));
  std::vector<double> terms;
  terms.reserve(iterations * each);
  for (std::size_t t = 0; t < iterations; ++t) {
    for (std::size_t done = 0; done < each; done += columns.size()) {
      for (const Column& column : columns) terms.push_back(located(column[t]).raw());
    }
  }
  const Operand whole = builder_.packed(vector_of(std::move(terms)));
  return {whole.reg, whole.offset, operand.width, operand.width};
}

void Fission::emit_map(Nest::Pending& pending) {
  plan::Instruction& instruction = pending.instruction;
  const At at(builder_, instruction.where);
  builder_.budget().poll();
  for (Operand& operand : instruction.operands) operand = spread(operand, pending);
  builder_.require_room({nest_.size(pending.space), instruction.count});
  instruction.count *= static_cast<std::uint32_t>(nest_.size(pending.space));
  if (Operand& result = instruction.result; result.width > 0) {
    result.reg = nest_.meaning(result.reg).twin;
    builder_.resize_register(result.reg, result.extent(instruction.count));
  }
  if (pending.turns) {
    for (std::int32_t& turn : *pending.turns) turn -= observations_++;
    if (std::ranges::any_of(*pending.turns, std::identity()))
      std::get<plan::Score>(instruction.op).delays = pending.turns;
  }
  builder_.push(std::move(instruction));
}

void Fission::emit_scan(std::span<const std::uint32_t> members) {
  const At at(builder_, nest_.body()[members[0]].instruction.where);
  ScanBody scan(builder_, nest_, members, [this](Term term) { return located(term); });
  std::vector<Scalar> kept;
  std::vector<Scalar> last;
  for (const std::uint32_t member : members) {
    const Nest::Pending& pending = nest_.body()[member];
    const Operand result = pending.instruction.result;
    for (Scalar scalar{result.reg, 0}; scalar.second < nest_.meaning(result.reg).width; ++scalar.second) {
      const auto escape = escapes_.find(scalar);
      if (!shared_.contains(scalar) && escape == escapes_.end()) continue;
      const bool only_last =
          !shared_.contains(scalar) && pending.space == scan.space() && escape->second + 1 == scan.steps();
      (only_last ? last : kept).push_back(scalar);
    }
  }
  const Value result = scan.emit(kept, last);
  std::size_t next = 0;
  for (const std::vector<Scalar>* scalars : {&kept, &last}) {
    for (const auto& [reg, element] : *scalars) {
      const Nest::Meaning& meaning = nest_.meaning(reg);
      const std::size_t first_step = scalars == &last ? scan.steps() - 1 : 0;
      slots_.try_emplace(meaning.twin, meaning.width).first->second[element] = {
          result[next], first_step, nest_.positions(meaning.space, scan.space())};
      next += scan.steps() - first_step;
    }
  }
}

}  // namespace hunch::bind
