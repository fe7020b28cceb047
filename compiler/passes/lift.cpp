// The pass `lift`: unrolled loops become array instructions again.
#include <algorithm>
#include <unordered_map>

#include "compiler/passes/forward_order.hpp"
#include "compiler/passes/numbering.hpp"
#include "compiler/passes/passes.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {
namespace {

using plan::Operand;
using plan::Slice;
using plan::Term;

class Lifter {
 public:
  Lifter(Plan& plan, bool merge)
      : plan_(plan), values_(plan, merge), moved_(values_.cells(), 0), steps_(values_.items.size()) {}

  std::vector<Slice> run() && {
    std::vector<Group> groups;
    for (const std::vector<std::uint32_t>& batch : form_batches(values_.tasks, values_.kinds)) {
      Stoppable::count();
      if (values_.items[batch[0]].instruction == nullptr) continue;
      if (batch.size() >= fewest_merged) groups.push_back(place(batch));
      for (std::size_t i = 0; i < batch.size() && batch.size() < fewest_merged; ++i)
        groups.push_back(place({batch[i]}));
    }
    out_.reserve(groups.size());
    for (const Group& group : groups) emit(group);
    for (plan::Output& output : plan_.outputs) {
      output.value = scalar(output.value);
      if (output.given) output.given = scalar(*output.given);
    }
    std::vector<Slice> forward;
    std::vector<bool> done(out_.size());
    for (const auto& steps : steps_) {
      for (const Slice& step : steps) {
        if (!done[step.instruction]) forward.push_back(step);
        if (step.count == out_[step.instruction].count) done[step.instruction] = true;
      }
    }
    plan_.main.instructions = std::move(out_);
    return plan_.bound->reads_ahead ? forward_order(plan_, forward) : forward;
  }

 private:
  /// Fewer run faster one by one than with their operands picked together.
  static constexpr std::size_t fewest_merged = 4;

  struct Group {
    std::vector<std::uint32_t> members;
    std::uint32_t count;
    Operand result;
  };

  /// An operand, and the Pick that fills it if there is one.
  struct Gathered {
    Operand operand;
    std::optional<std::uint32_t> pick;
  };

  const plan::Instruction& instruction(std::uint32_t item) const { return *values_.items[item].instruction; }

  Group place(std::vector<std::uint32_t> members) {
    Group group{std::move(members), 0, {}};
    for (const std::uint32_t member : group.members) group.count += instruction(member).count;
    group.result = instruction(group.members[0]).result;
    if (group.members.size() == 1 || group.result.width == 0) return group;
    group.result = plan_.add_register(group.result.width, group.count);
    std::size_t next = 0;
    for (const std::uint32_t member : group.members) {
      Stoppable::count();
      const Operand old = instruction(member).result;
      for (std::uint32_t k = 0; k < old.extent(instruction(member).count); ++k)
        moved_[values_.cell(Term::of(old.reg, old.offset + k))] = Term::of(group.result.reg, next++).raw();
    }
    return group;
  }

  Term now(Term term) const {
    return term.is_register() && Term(moved_[values_.cell(term)]).is_register() ? moved_[values_.cell(term)]
                                                                                : term;
  }

  Operand scalar(Operand old) { return gather({values_.resolve(old).raw()}, {}).operand; }

  Gathered gather(std::vector<double> terms, Span where) {
    for (double& term : terms) term = now(term).raw();
    const auto width = static_cast<std::uint32_t>(terms.size());
    if (std::ranges::none_of(terms, [](Term term) { return term.is_register(); }))
      return {plan_.add_constants(terms), std::nullopt};
    const Term first = terms[0];
    bool adjacent = first.is_register();
    for (std::uint32_t k = 1; k < width && adjacent; ++k)
      adjacent = Term(terms[k]) == Term::of(first.reg(), first.element() + k);
    if (adjacent) return {{first.reg(), first.element(), width, 0}, std::nullopt};

    plan::Instruction picking{plan::Pick{}, width, plan_.add_register(1, width), {}, where};
    std::unordered_map<plan::Register, std::uint32_t> arrays;
    for (const Term term : terms) {
      const Operand source = term.is_register() ? Operand{term.reg(), term.element()}
                                                : plan_.add_constants(std::array{term.raw()});
      const auto [entry, fresh] = arrays.try_emplace(source.reg, picking.operands.size());
      if (fresh)
        picking.operands.push_back(
            {source.reg, 0, source.is_fixed() ? 1 : plan_.register_sizes[source.reg], 0});
      std::get<plan::Pick>(picking.op).sources.push_back({entry->second, source.offset});
    }
    out_.push_back(std::move(picking));
    return {{out_.back().result.reg, 0, width, 0}, out_.size() - 1};
  }

  /// One value for all elements.
  Operand shared_operand(const Group& group, const Numbering::Terms& terms, Span where) {
    const auto found = terms.list != nullptr ? shared_.find(terms.list) : shared_.end();
    const Gathered whole =
        found != shared_.end() ? found->second : gather({terms.all().begin(), terms.all().end()}, where);
    if (terms.list != nullptr) shared_.emplace(terms.list, whole);
    if (whole.pick) steps_[group.members[0]].push_back({*whole.pick, 0, whole.operand.width});
    return whole.operand;
  }

  Operand operand_of(const Group& group, std::size_t p) {
    const plan::Instruction& first = instruction(group.members[0]);
    const std::uint32_t width = first.operands[p].width;
    if (group.members.size() == 1 && first.operands[p].is_fixed()) return first.operands[p];
    const Numbering::Terms& terms = values_.items[group.members[0]].operands[p];
    if (const Term only = now(terms.scalar);
        group.members.size() == 1 && terms.list == nullptr && only.is_register())
      return {only.reg(), only.element(), 1, 0};
    const auto is_same = [&](std::uint32_t member) {
      return values_.items[member].operands[p].identity() == terms.identity();
    };
    if (terms.all().size() == width && std::ranges::all_of(group.members, is_same))
      return shared_operand(group, terms, first.where);

    std::vector<double> all;
    for (const std::uint32_t member : group.members) {
      Stoppable::count();
      const std::span<const double> own = values_.items[member].operands[p].all();
      for (std::size_t done = 0; done < std::size_t{width} * instruction(member).count; done += own.size())
        all.insert(all.end(), own.begin(), own.end());
    }
    const Gathered each = gather(std::move(all), first.where);
    for (std::uint32_t m = 0, start = 0; each.pick && m < group.members.size(); ++m) {
      steps_[group.members[m]].push_back({*each.pick, start, width * instruction(group.members[m]).count});
      start += steps_[group.members[m]].back().count;
    }
    return {each.operand.reg, each.operand.offset, width, width};
  }

  plan::Origin origin_of(const Group& group) {
    if (group.members.size() == 1) return instruction(group.members[0]).origin;
    const plan::Origin list{plan::Origin::listed, static_cast<std::uint32_t>(plan_.origins.size())};
    for (const std::uint32_t member : group.members) {
      Stoppable::count();
      for (std::uint32_t e = 0; e < instruction(member).count; ++e)
        plan_.origins.push_back(plan::origin_of(plan_, instruction(member), e));
    }
    return list;
  }

  void emit(const Group& group) {
    plan::Instruction& first = *values_.items[group.members[0]].instruction;
    std::vector<Operand> operands;
    operands.reserve(first.operands.size());
    for (std::size_t p = 0; p < first.operands.size(); ++p) operands.push_back(operand_of(group, p));
    std::uint32_t start = 0;
    for (const std::uint32_t member : group.members) {
      Stoppable::count();
      steps_[member].push_back({static_cast<std::uint32_t>(out_.size()), start, instruction(member).count});
      start += instruction(member).count;
    }
    out_.push_back(
        {std::move(first.op), group.count, group.result, std::move(operands), first.where, origin_of(group)});
    if (auto* draw = std::get_if<plan::Draw>(&out_.back().op);
        draw != nullptr && group.members.size() > 1 && draw->name.ends_with(']'))
      draw->name.erase(std::min(draw->name.rfind('['), draw->name.size()));
  }

  Plan& plan_;
  Numbering values_;
  /// The new place of each old cell; 0 if it stays.
  std::vector<double> moved_;
  /// For each item, what runs it.
  std::vector<boost::container::small_vector<Slice, 2>> steps_;
  std::unordered_map<const std::vector<double>*, Gathered> shared_;
  std::vector<plan::Instruction> out_;
};

}  // namespace

std::vector<Slice> lift(Plan& plan, bool merge) { return Lifter(plan, merge).run(); }

}  // namespace hunch::passes
